package ui

import (
	"context"
	"time"
	"unicode"

	tea "charm.land/bubbletea/v2"

	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/launcher"
	"github.com/icp/icp/ui/internal/operator"
	"github.com/icp/icp/ui/internal/task"
	"github.com/icp/icp/ui/internal/widget"
)

// The model is the root of the panel. It decides whose session is in front, and
// passes the input to that session's top screen.
type model struct {
	plant    Plant
	start    operator.StartFunc // launches the plant's programs
	locale   string
	accounts []Account
	welcome  api.WelcomeReply

	anonymous *userSession   // for set-up, sign-in and the lock screen
	sessions  []*userSession // one for each user who has signed in here and not out
	front     *userSession

	loop          *widget.Loop
	width, height int
	frame         frame
	lastInput     time.Time
	idleCheck     time.Time // when idleness is next looked at
	closing       bool
}

func newModel(ctx context.Context, opts Options) *model {
	m := &model{loop: &widget.Loop{Ctx: ctx}, locale: opts.Locale, accounts: opts.Accounts, width: 80, height: 24}
	m.usePlant(opts.Plant)
	m.showSignIn("")
	switch {
	case opts.Conn != nil:
	case opts.FirstRun != nil:
		m.anonymous.Replace(m.anonymous.Top(), setupForm(m.anonymous, *opts.FirstRun))
	default:
		m.anonymous.Replace(m.anonymous.Top(), passphraseForm(m.anonymous, opts.Unlock))
	}
	return m
}

// usePlant applies to the sessions that begin after it.
func (m *model) usePlant(plant Plant) { m.plant, m.start = plant, startWith(plant.Launcher) }

// startWith runs programs as children of this process.
func startWith(l *launcher.Launcher) operator.StartFunc {
	return func(req api.LaunchRequest, size launcher.Size) task.Task[operator.Launch] {
		return func(ctx context.Context, c api.Client) (operator.Launch, error) {
			p, err := l.Start(ctx, c, req, size)
			if err != nil {
				return operator.Launch{}, err
			}
			return operator.Launch{Program: p, ID: p.ID, Path: p.Path, Mode: p.Mode, Essential: p.Essential, Started: p.Started}, nil
		}
	}
}

func (m *model) bringToFront(s *userSession) { m.front, m.loop.Front = s, s.Stack }

func (m *model) Init() tea.Cmd { return tea.Batch(m.loop.TakeCommands()...) }

func (m *model) Update(msg tea.Msg) (tea.Model, tea.Cmd) {
	switch msg := msg.(type) {
	case widget.TaskResult:
		before := m.front.Top()
		msg()
		if question, ok := m.front.Top().(*widget.Question); ok && question != before {
			m.loop.DropTypeahead() // the user typed it before they saw the question
		}
	case tea.WindowSizeMsg:
		m.width, m.height = msg.Width, msg.Height
	case tea.KeyPressMsg, tea.PasteMsg, tea.MouseMsg:
		m.receive(msg)
	}
	m.loop.Replay(m.handle)
	if m.front == m.anonymous {
		m.lockIfIdle() // what was just typed there starts its clock
	}
	m.front.workspace.SyncPrompts()
	if t, ok := m.front.Top().(*operator.Terminal); ok {
		t.Sync(m.width, m.height)
	}
	return m, tea.Batch(m.loop.TakeCommands()...)
}

// receive notes that somebody is there, and queues their input.
func (m *model) receive(msg tea.Msg) {
	if m.lockIfIdle() { // timers stand still while a machine sleeps
		return
	}
	m.lastInput, m.front.workspace.LocksSoon = time.Now(), false
	m.front.noteActivity()
	if key, ok := msg.(tea.KeyPressMsg); ok && m.front.HoldsInput() && widget.Dispatch(m.urgentBindings(), key.String()) {
		m.loop.DropTypeahead()
		return
	}
	if _, ok := msg.(tea.MouseMsg); ok && m.front.HoldsInput() { // it points at a screen that is about to go
		return
	}
	m.loop.Queue(msg)
}

func (m *model) handle(msg tea.Msg) {
	s := m.front
	if t, ok := s.Top().(*operator.Terminal); ok {
		t.HandleInput(msg)
		return
	}
	switch msg := msg.(type) {
	case tea.MouseWheelMsg:
		m.wheel(msg.Button)
	case tea.MouseClickMsg:
		if msg.Button == tea.MouseLeft {
			s.Status = widget.Block{}
			m.click(msg.X, msg.Y)
		}
	case tea.KeyPressMsg:
		s.Status = widget.Block{}
		switch question, asking := s.Top().(*widget.Question); {
		case widget.Dispatch(m.bindings(), msg.String()):
		case s.Typing():
			s.Top().(widget.TextInput).HandleText(msg)
		case asking && unicode.IsLetter(msg.Code) && msg.Text != "":
			question.Dismiss()
		}
	case tea.PasteMsg:
		if s.Typing() {
			s.Top().(widget.TextInput).HandleText(msg)
		}
	}
}

func (m *model) wheel(button tea.MouseButton) {
	switch transcript, inTranscript := m.front.Top().(*widget.Transcript); {
	case button == tea.MouseWheelUp && inTranscript:
		transcript.Scroll(-widget.WheelRows)
	case button == tea.MouseWheelDown && inTranscript:
		transcript.Scroll(widget.WheelRows)
	case button == tea.MouseWheelUp:
		widget.Dispatch(m.bindings(), "up")
	case button == tea.MouseWheelDown:
		widget.Dispatch(m.bindings(), "down")
	}
}

func (m *model) click(x, y int) {
	if question, ok := m.front.Top().(*widget.Question); ok && time.Since(question.Opened) < widget.DoubleClick {
		return
	}
	for _, b := range m.frame.buttons {
		if y == m.frame.footer+b.line && b.from <= x && x < b.to {
			b.run()
			return
		}
	}
	if c, ok := m.front.Top().(widget.Clickable); ok {
		c.Click(x, y-m.frame.body)
	}
}
