package ui

import (
	"context"
	"time"

	tea "charm.land/bubbletea/v2"

	"github.com/icp/icp/ism/api"
)

// The model is the root of the panel. It decides who is in front and hands
// their top screen the input.
type model struct {
	ctx      context.Context
	plant    Plant
	locale   string
	accounts []Account
	welcome  api.WelcomeReply

	lobby *seat   // nobody's: set-up, sign-in and the lock
	seats []*seat // everybody's who has signed in here and not out
	front *seat

	width, height int
	frame         frame
	lastInput     time.Time
	idleCheck     time.Time // when idleness is next looked at
	commands      []tea.Cmd // what this Update has asked for
	spinner       int       // the busy sign's step, or 0 while it does not turn
	closing       bool

	// typeahead is input that waits for the screen that it was meant for.
	typeahead []tea.Msg
	heldSince time.Time
}

func newModel(ctx context.Context, opts Options) *model {
	m := &model{ctx: ctx, plant: opts.Plant, locale: opts.Locale, accounts: opts.Accounts, width: 80, height: 24}
	m.showSignIn("")
	switch {
	case opts.Conn != nil:
	case opts.FirstRun != nil:
		m.lobby.replace(m.lobby.top(), setupForm(m.lobby, *opts.FirstRun))
	default:
		m.lobby.replace(m.lobby.top(), passphraseForm(m.lobby, opts.Unlock))
	}
	return m
}

func (m *model) Init() tea.Cmd { return m.flush() }

func (m *model) flush() tea.Cmd {
	commands := m.commands
	m.commands = nil
	return tea.Batch(commands...)
}

func (m *model) Update(msg tea.Msg) (tea.Model, tea.Cmd) {
	switch msg := msg.(type) {
	case sequel:
		before := m.front.top()
		msg()
		if question, ok := m.front.top().(*confirm); ok && question != before {
			m.typeahead = nil // which was typed without knowing of it
		}
	case tea.WindowSizeMsg:
		m.width, m.height = msg.Width, msg.Height
	case tea.KeyPressMsg, tea.PasteMsg, tea.MouseMsg:
		m.receive(msg)
	}
	m.replay()
	if m.front == m.lobby {
		m.lockIfIdle() // what was just typed there starts its clock
	}
	m.front.attend()
	if t, ok := m.front.top().(*terminal); ok {
		t.keepUp(m.width, m.height)
	}
	return m, m.flush()
}

// receive notes that somebody is there, and queues their input.
func (m *model) receive(msg tea.Msg) {
	if m.lockIfIdle() { // timers stand still while a machine sleeps
		return
	}
	m.lastInput = time.Now()
	m.front.noteActivity()
	if key, ok := msg.(tea.KeyPressMsg); ok && m.front.holding() && dispatch(m.urgent(), key.String()) {
		m.typeahead = nil
		return
	}
	if _, ok := msg.(tea.MouseMsg); ok && m.front.holding() { // it points at a screen that is about to go
		return
	}
	if len(m.typeahead) == 0 {
		m.heldSince = m.lastInput
	}
	m.typeahead = append(m.typeahead, msg)
}

// replay hands over queued input for as long as the screen is ready for it.
// After a long wait the keys are more likely impatience than intent, and are dropped.
func (m *model) replay() {
	const stale = 10 * time.Second
	if len(m.typeahead) > 0 && !m.front.holding() && time.Since(m.heldSince) > stale {
		m.typeahead = nil
	}
	for len(m.typeahead) > 0 && !m.front.holding() {
		msg := m.typeahead[0]
		m.typeahead = m.typeahead[1:]
		m.handle(msg)
		m.heldSince = time.Now()
	}
}

func (m *model) handle(msg tea.Msg) {
	s := m.front
	if t, ok := s.top().(*terminal); ok {
		t.take(msg)
		return
	}
	switch msg := msg.(type) {
	case tea.MouseWheelMsg:
		m.wheel(msg.Button)
	case tea.MouseClickMsg:
		if msg.Button == tea.MouseLeft {
			s.status = fact{}
			m.click(msg.X, msg.Y)
		}
	case tea.KeyPressMsg:
		s.status = (fact{})
		if !dispatch(m.table(), msg.String()) && s.typing() {
			s.top().(typist).typed(msg)
		}
	case tea.PasteMsg:
		if s.typing() {
			s.top().(typist).typed(msg)
		}
	}
}

func (m *model) wheel(button tea.MouseButton) {
	switch button {
	case tea.MouseWheelUp:
		dispatch(m.table(), "up")
	case tea.MouseWheelDown:
		dispatch(m.table(), "down")
	}
}

func (m *model) click(x, y int) {
	if question, ok := m.front.top().(*confirm); ok && time.Since(question.opened) < doubleClick {
		return
	}
	for _, b := range m.frame.buttons {
		if y == m.frame.footer+b.line && b.from <= x && x < b.to {
			b.run()
			return
		}
	}
	if c, ok := m.front.top().(clickable); ok {
		c.click(x, y-m.frame.body)
	}
}
