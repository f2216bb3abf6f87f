package ui

import (
	"context"
	"fmt"
	"runtime"
	"slices"
	"strings"
	"time"

	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/launcher"
)

// A program is a launch as the event loop last heard of it.
type program struct {
	*launcher.Program
	seat     *seat
	title    string // in the user's language
	notice   string
	stopping bool
	putAside bool // its user has put off a prompt, so the next ones only get a banner
	exit     *launcher.Exit
	size     launcher.Size
}

// How many ended programs a seat keeps the last screen of.
const keptPrograms = 20

func (p *program) running() bool { return p.exit == nil }

func (s *seat) running() []*program {
	return slices.DeleteFunc(slices.Clone(s.programs), func(p *program) bool { return !p.running() })
}

// runningAt returns the newest running program of a path, or nil.
func (s *seat) runningAt(path string) *program {
	for _, p := range s.programs {
		if p.Path == path && p.running() {
			return p
		}
	}
	return nil
}

func (s *seat) launch(item api.MenuItem) {
	if mustReconnect(s) {
		s.panel.reconnect()
		return
	}
	// Offline, the launch says why there can be no approval, before anything is typed.
	if item.Safeguards != (api.Safeguards{}) && (item.Approval == "" || !s.worksOffline()) {
		launchGuarded(s, item)
		return
	}
	s.launchWith(item, api.LaunchRequest{})
}

func (s *seat) launchWith(item api.MenuItem, req api.LaunchRequest) {
	req.Path, req.System = item.Path, runtime.GOOS
	l, size := s.panel.plant.Launcher, launcher.Size{Width: s.panel.width, Height: s.panel.height}
	await(s, func(ctx context.Context, c api.Client) (*launcher.Program, error) {
		return l.Start(ctx, c, req, size)
	}, func(started *launcher.Program, err error) {
		if err != nil {
			if req.Approval != "" {
				s.cancelPrompt(api.Prompt{ID: req.Approval})
			}
			e := api.AsError(err)
			s.view(item.Title, fact{text: item.Title + " did not start.", tone: bad}, fact{},
				paragraph(sentence(e.Message)), fact{}, paragraph(sentence(e.Hint)))
			return
		}
		s.launched(item, started, size)
	})
}

func (s *seat) launched(item api.MenuItem, started *launcher.Program, size launcher.Size) {
	p := &program{Program: started, seat: s, title: item.Title, size: size}
	ended := 0
	s.programs = slices.DeleteFunc(slices.Insert(s.programs, 0, p), func(p *program) bool {
		if !p.running() {
			ended++
		}
		return !p.running() && ended > keptPrograms
	})
	s.menu.rebuild()
	p.listen(0)
	if p.Mode != api.Terminal {
		p.showLink(p.Link())
		s.say("Started " + p.title + ".")
		return
	}
	p.show()
}

// listen has the panel redrawn at the program's next change. The pause keeps a
// program that writes without end from taking all of the event loop.
func (p *program) listen(pause time.Duration) {
	p.seat.panel.spawn(func() sequel {
		time.Sleep(pause)
		select {
		case <-p.Done():
			return p.ended
		case <-p.Changed():
		}
		return func() {
			p.notice = p.Notice()
			if t := p.terminal(); t != nil && p.seat.inFront() {
				t.changed()
				p.listen(5 * time.Millisecond)
				return
			}
			p.listen(200 * time.Millisecond)
		}
	})
}

// terminal returns the screen that shows the program, if that is on top.
func (p *program) terminal() *terminal {
	if t, ok := p.seat.top().(*terminal); ok && t.program == p {
		return t
	}
	return nil
}

func (p *program) ended() {
	s, exit := p.seat, p.Exit()
	p.exit = &exit
	s.status = p.outcome()
	if p.failed() || len(exit.Notes) > 0 {
		s.status.text += only(p.terminal() == nil, " Press r in the menu for more.")
	}
	switch t := p.terminal(); {
	case t != nil && (exit.Status != 0 || exit.Stopped != "" || len(p.Transcript()) > 0 || len(exit.Notes) > 0):
		s.replace(t, p.lastScreen())
	case t != nil:
		s.close(t)
	case p.failed() && len(s.stack) == 1 && !s.menu.searching && time.Since(p.Started) < 10*time.Second:
		s.status = p.outcome()
		s.open(p.lastScreen()) // to its user, it failed to start
	default:
		if r, ok := s.top().(*programsScreen); ok {
			r.refresh()
		}
	}
}

func (p *program) failed() bool { return p.exit.Status != 0 && p.exit.Stopped == "" }

// outcome says how the program ended.
func (p *program) outcome() fact {
	notes := strings.Join(each(p.exit.Notes, func(note string) string { return " " + sentence(note) }), "")
	switch {
	case p.stopping:
		return fact{text: "Stopped " + p.title + "." + notes, tone: good}
	case p.exit.Stopped != "":
		return fact{text: p.title + " was stopped: " + sentence(p.exit.Stopped) + notes, tone: warning}
	case p.failed():
		return fact{text: fmt.Sprintf("%s failed with status %d.%s", p.title, p.exit.Status, notes), tone: bad}
	}
	return fact{text: p.title + " has ended." + notes, tone: good}
}

// lastScreen shows what an ended program left, from the end.
func (p *program) lastScreen() *viewer {
	v := &viewer{seat: p.seat, name: p.title, verbatim: p.Transcript()}
	v.keys = []binding{bind("enter "+menuKey, "close", func() { p.seat.close(v) })}
	if len(v.verbatim) == 0 {
		v.facts = []fact{paragraph(p.exit.Output), aside(only(p.exit.Output == "", "It wrote nothing."))}
	}
	v.first = 1 << 30
	return v
}

// show brings the program to the front, as far as the panel can.
func (p *program) show() {
	switch s := p.seat; {
	case !p.running():
		s.open(p.lastScreen())
		s.status = p.outcome()
	case p.Mode == api.Terminal:
		// Whoever comes from the menu has just read that the station is offline.
		s.open(&terminal{program: p, bells: p.Screen().Bells, alerts: offlineAlerts(s), dismissed: s.worksOffline()})
	case p.Mode == api.Web:
		p.relink(true)
	default:
		s.say(p.title + " is running in a window of its own. In the menu, n launches another.")
	}
}

func (p *program) askToStop() {
	s := p.seat
	s.confirm("Stop "+p.title+"?", only(p.Essential, "It is essential. ")+"Work that is not saved may be lost.", "stop it", func() {
		if p.running() {
			p.stopping = true
			p.Stop("stopped by its user")
			s.warn("Stopping " + p.title + "…")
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

// programsScreen lists a seat's programs, newest first.
type programsScreen struct{ list[*program] }

func (r *programsScreen) refresh() { r.show(slices.Clone(r.seat.programs)) }

func runningList(s *seat) *programsScreen {
	return &programsScreen{list[*program]{
		seat: s, name: "Running programs", noun: "program", empty: "Nothing runs. Launch a program from the menu.",
		columns: []column{{"Program", 42}, {"State", 16}, {"Started", 18}},
		id:      func(p *program) string { return p.ID },
		cells:   func(p *program) []string { return []string{p.title, p.state(), s.clock(p.Started)} },
		tone: func(p *program) tone {
			if p.running() {
				return normal
			}
			return dim
		},
		detail: func(p *program) []fact {
			if p.running() {
				return []fact{heading(p.title), aside(p.Path), {text: p.notice, tone: warning}}
			}
			return []fact{p.outcome(), {}, paragraph(p.exit.Output)}
		},
		actions: []action[*program]{
			{keys: "enter", help: "go back to it", when: (*program).running, one: (*program).show},
			{keys: "enter", help: "its last screen", one: (*program).show},
			{keys: "x delete", help: "stop", when: (*program).running, one: (*program).askToStop},
		},
	}}
}
