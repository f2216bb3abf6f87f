package operator

import (
	"cmp"
	"fmt"
	"runtime"
	"slices"
	"strings"
	"time"

	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/launcher"
	"github.com/icp/icp/ui/internal/phrase"
	"github.com/icp/icp/ui/internal/widget"
)

// A program is a launch, with the state that the event loop last read from it.
type program struct {
	Launch
	workspace *Workspace
	title     string // in the user's language
	notice    string
	stopping  bool
	postponed bool // its user has postponed a prompt, so the next ones only get a banner
	exit      *launcher.Exit
	size      launcher.Size

	number       int  // of its tab in the status row
	fullScreen   bool // it has no status row
	failedUnseen bool
}

// keptPrograms is how many ended programs keep their last screen.
const keptPrograms = 20

func (p *program) running() bool { return p.exit == nil }

func (w *Workspace) running() []*program {
	return slices.DeleteFunc(slices.Clone(w.programs), func(p *program) bool { return !p.running() })
}

// runningAt returns the newest running program of a path, or nil.
func (w *Workspace) runningAt(path string) *program {
	for _, p := range w.programs {
		if p.Path == path && p.running() {
			return p
		}
	}
	return nil
}

// stateAt is the menu's word for the programs of a path.
func (w *Workspace) stateAt(path string) string {
	if slices.ContainsFunc(w.programs, func(p *program) bool { return p.Path == path && p.failedUnseen }) {
		return "✗ failed"
	}
	return phrase.If(w.runningAt(path) != nil, "running")
}

func (w *Workspace) launch(item api.MenuItem) {
	if mustReconnect(w) {
		w.panel.Reconnect()
		return
	}
	// Offline, the launch says why there can be no approval, before anything is typed.
	if item.Safeguards != (api.Safeguards{}) && (item.Approval == "" || !w.WorksOffline()) {
		launchWithSafeguards(w, item, false)
		return
	}
	w.launchWith(item, api.LaunchRequest{})
}

func (w *Workspace) launchWith(item api.MenuItem, req api.LaunchRequest) {
	req.Path, req.System = item.Path, runtime.GOOS
	size := programSize(w.panel.Size(), item.FullScreen)
	widget.Await(w.Stack, w.start(req, size), func(started Launch, err error) {
		if err != nil {
			if req.Approval != "" {
				w.cancelPrompt(api.Prompt{ID: req.Approval})
			}
			e := api.AsError(err)
			w.Show(item.Title, widget.Block{Text: item.Title + " did not start.", Style: widget.Bad}, widget.Block{},
				widget.Paragraph(phrase.Sentence(e.Message)), widget.Block{}, widget.Paragraph(phrase.Sentence(e.Hint)))
			return
		}
		w.launched(item, started, size)
	})
}

func (w *Workspace) launched(item api.MenuItem, started Launch, size launcher.Size) {
	for _, earlier := range w.programs { // whoever launches it again has noticed
		earlier.failedUnseen = earlier.failedUnseen && earlier.Path != started.Path
	}
	p := &program{Launch: started, workspace: w, title: item.Title, size: size, fullScreen: item.FullScreen}
	if p.hasTab() {
		p.number = w.freeNumber()
	}
	ended := 0
	w.programs = slices.DeleteFunc(slices.Insert(w.programs, 0, p), func(p *program) bool {
		if !p.running() {
			ended++
		}
		return !p.running() && ended > keptPrograms
	})
	w.menu.rebuild()
	p.listen(0)
	if p.Mode != api.Terminal {
		p.showLink(p.Link())
		w.Say("Started " + p.title + ".")
		return
	}
	p.show()
}

// listen has the panel redrawn at the program's next change. The pause keeps a
// program that writes without end from taking all of the event loop.
func (p *program) listen(pause time.Duration) {
	p.workspace.Loop.Spawn(func() widget.TaskResult {
		time.Sleep(pause)
		select {
		case <-p.Done():
			return p.ended
		case <-p.Changed():
		}
		return func() {
			p.notice = p.Notice()
			if t := p.terminal(); t != nil && p.workspace.InFront() {
				t.changed()
				p.listen(5 * time.Millisecond)
				return
			}
			p.listen(200 * time.Millisecond)
		}
	})
}

// terminal returns the screen that shows the program, if that is on top.
func (p *program) terminal() *Terminal {
	if t, ok := p.workspace.Top().(*Terminal); ok && t.program == p {
		return t
	}
	return nil
}

func (p *program) ended() {
	w, exit := p.workspace, p.Exit()
	p.exit = &exit
	w.Status = p.outcome()
	if p.failed() || len(exit.Notes) > 0 {
		w.Status.Text += phrase.If(p.terminal() == nil, " Press r in the menu for more.")
	}
	switch t := p.terminal(); {
	case t != nil && (exit.Status != 0 || exit.Stopped != "" || len(p.Transcript()) > 0 || len(exit.Notes) > 0):
		w.Replace(t, p.lastScreen())
	case t != nil:
		w.Close(t)
	case p.failed() && len(w.Screens()) == 1 && !w.menu.Typing() && time.Since(p.Started) < 10*time.Second:
		w.Status = p.outcome()
		w.Open(p.lastScreen()) // to its user, it failed to start
	default:
		if p.failed() {
			p.number = cmp.Or(p.number, w.freeNumber())
			p.failedUnseen = true
		}
		if r, ok := w.Top().(*programsScreen); ok {
			r.Refresh()
		}
	}
}

func (p *program) failed() bool { return p.exit.Status != 0 && p.exit.Stopped == "" }

// outcome says how the program ended.
func (p *program) outcome() widget.Block {
	notes := strings.Join(widget.Map(p.exit.Notes, func(note string) string { return " " + phrase.Sentence(note) }), "")
	switch {
	case p.stopping:
		return widget.Block{Text: "Stopped " + p.title + "." + notes, Style: widget.Good}
	case p.exit.Stopped != "":
		return widget.Block{Text: p.title + " was stopped: " + phrase.Sentence(p.exit.Stopped) + notes, Style: widget.Warning}
	case p.failed():
		return widget.Block{Text: fmt.Sprintf("%s failed with status %d.%s", p.title, p.exit.Status, notes), Style: widget.Bad}
	}
	return widget.Block{Text: p.title + " has ended." + notes, Style: widget.Good}
}

// lastScreen shows what an ended program left, from the end.
func (p *program) lastScreen() widget.Screen {
	p.failedUnseen = false
	closeKeys := func(sc widget.Screen) widget.Binding {
		return widget.Bind("enter "+menuKey, "close", func() { p.workspace.Close(sc) })
	}
	if t := p.transcript(); len(t.Lines) > 0 {
		t.Keys = slices.Insert(t.Keys, 0, closeKeys(t))
		return t
	}
	v := &widget.Viewer{Stack: p.workspace.Stack, Name: p.title, First: 1 << 30}
	v.Blocks = []widget.Block{widget.Paragraph(p.exit.Output), widget.Note(phrase.If(p.exit.Output == "", "It wrote nothing."))}
	v.Keys = []widget.Binding{closeKeys(v)}
	return v
}

// show brings the program to the front, as far as the panel can.
func (p *program) show() {
	switch w := p.workspace; {
	case !p.running():
		w.Open(p.lastScreen())
		w.Status = p.outcome()
	case p.Mode == api.Terminal:
		// Whoever comes from the menu has just read that the station is offline.
		w.Open(&Terminal{program: p, bells: p.Screen().Bells, alerts: offlineAlerts(w), dismissed: w.WorksOffline()})
	case p.Mode == api.Web:
		p.newLink(true)
	default:
		w.Say(p.title + " is running in a window of its own. In the menu, n launches another.")
	}
}

func (p *program) askToStop() {
	w := p.workspace
	w.Confirm("Stop "+p.title+"?", phrase.If(p.Essential, "It is essential. ")+"Work that is not saved may be lost.", "stop it", func() {
		if p.running() {
			p.stopping = true
			p.Stop("stopped by its user")
			w.Warn("Stopping " + p.title + "…")
		}
	})
}

func (p *program) state() string {
	switch {
	case p.running() && p.stopping:
		return "stopping"
	case p.running():
		return "running"
	case p.failed():
		return fmt.Sprintf("failed (%d)", p.exit.Status)
	case p.exit.Stopped != "":
		return "stopped"
	}
	return "ended"
}

// programsScreen lists the user's programs, newest first.
type programsScreen struct {
	widget.List[*program]
	workspace *Workspace
}

func (r *programsScreen) Refresh() { r.SetRows(slices.Clone(r.workspace.programs)) }

func runningList(w *Workspace) *programsScreen {
	return &programsScreen{workspace: w, List: widget.List[*program]{
		Stack: w.Stack, Name: "Running programs", Noun: "program", Empty: "Nothing runs. Launch a program from the menu.",
		Columns: []widget.Column{{Title: "Program", Width: 42}, {Title: "State", Width: 16}, {Title: "Started", Width: 18}},
		ID:      func(p *program) string { return p.ID },
		Cells:   func(p *program) []string { return []string{p.title, p.state(), w.FormatTime(p.Started)} },
		Style: func(p *program) widget.Style {
			if p.running() {
				return widget.Normal
			}
			return widget.Dim
		},
		Detail: func(p *program) []widget.Block {
			if p.running() {
				return []widget.Block{widget.Heading(p.title), widget.Note(p.Path), {Text: p.notice, Style: widget.Warning}}
			}
			return []widget.Block{p.outcome(), {}, widget.Paragraph(p.exit.Output)}
		},
		Actions: []widget.Action[*program]{
			{Keys: "enter", Help: "go back to it", When: (*program).running, One: (*program).show},
			{Keys: "enter", Help: "its last screen", One: (*program).show},
			{Keys: "x delete", Help: "stop", When: (*program).running, One: (*program).askToStop},
		},
	}}
}
