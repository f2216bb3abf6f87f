package operator

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/launcher"
	"github.com/icp/icp/ui/internal/phrase"
	"github.com/icp/icp/ui/internal/session"
	"github.com/icp/icp/ui/internal/widget"
)

// A Workspace is what every signed-in user has: their menu, their programs, and the prompts that wait for them.
type Workspace struct {
	*session.Session
	panel    Panel
	start    StartFunc
	menu     *menu
	programs []*program // newest first
	prompts  prompts
	// LocksSoon is set while the panel is about to lock for lack of input.
	LocksSoon bool
}

// Panel is what a workspace asks of the root model, for its own login session.
type Panel interface {
	// Size returns the size of the panel's terminal.
	Size() launcher.Size
	// Lock shows the sign-in screen. The programs keep running.
	Lock()
	// Reconnect locks, and asks the same user to sign in to the ISM after an outage.
	Reconnect()
	// AskToSignOut signs out, after a confirmation if that stops programs.
	AskToSignOut()
	// Reload reads the login session and the menu now. Input waits for that.
	Reload()
	// Rewatch starts a new watch of the login session, and ignores the reply to the one under way.
	Rewatch()
}

// NewWorkspace returns a workspace whose menu has the given entries before the user's own.
func NewWorkspace(s *session.Session, panel Panel, start StartFunc, entries []Entry) *Workspace {
	w := &Workspace{Session: s, panel: panel, start: start}
	w.menu = newMenu(w, slices.Concat(entries, ownEntries(w)))
	return w
}

// ShowMenu closes all screens but the menu.
func (w *Workspace) ShowMenu() {
	w.Reset(w.menu)
	w.menu.Refresh()
}

// Update shows what has changed since the login session was as before. Items is the menu that the ISM now grants.
func (w *Workspace) Update(before api.Session, items []api.MenuItem) {
	if before.Emergency != nil && w.Info.Emergency == nil {
		w.Warn("Your emergency access as " + before.Emergency.Role + " has ended.")
	}
	w.menu.update(items)
	w.openRequired(before)
}

// Banners are the lines above every screen but a terminal program's.
func (w *Workspace) Banners() []string {
	return slices.Concat(emergencyBanner(w), w.alerts(), w.Info.Warnings)
}

// alerts are what must reach the user even over a terminal program.
func (w *Workspace) alerts() []string {
	alerts := offlineAlerts(w)
	if w.Disconnected {
		alerts = []string{"Disconnected, and trying again. Programs keep running."}
	}
	for _, p := range w.programs {
		if p.notice != "" && p.running() {
			alerts = append(alerts, p.notice)
		}
		if p.failedUnseen {
			alerts = append(alerts, fmt.Sprintf("%s failed with status %d. Press %s in the menu to see why.", p.title, p.exit.Status, cmp.Or(phrase.If(p.number <= 9, strconv.Itoa(p.number)), "r")))
		}
	}
	if w.LocksSoon {
		alerts = append(alerts, "The panel is about to lock. Press a key to stay signed in.")
	}
	return append(alerts, promptAlerts(w)...)
}

// Running returns the programs that have not ended, newest first.
func (w *Workspace) Running() []Launch {
	return widget.Map(w.running(), func(p *program) Launch { return p.Launch })
}

// RunningTitles returns their titles, in the user's language.
func (w *Workspace) RunningTitles() []string {
	return widget.Map(w.running(), func(p *program) string { return p.title })
}

// RunsEssential reports whether one of them is essential.
func (w *Workspace) RunsEssential() bool {
	return slices.ContainsFunc(w.running(), func(p *program) bool { return p.Essential })
}

// Summary tells somebody at the sign-in screen what this user has left there. It names no program, and is empty if there is none.
func (w *Workspace) Summary() string {
	var parts []string
	if running := len(w.running()); running > 0 {
		parts = append(parts, phrase.Count(running, "program")+" running")
	}
	if slices.ContainsFunc(w.programs, func(p *program) bool { return p.failedUnseen }) {
		parts = append(parts, "a program that has failed")
	}
	return phrase.If(parts != nil, w.Info.User+" has "+strings.Join(parts, ", and ")+".")
}
