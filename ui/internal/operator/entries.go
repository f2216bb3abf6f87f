package operator

import (
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ui/internal/session"
)

// An Entry is one of the panel's own screens or commands, as a row of the menu.
type Entry struct {
	Title string
	// Needs lists the rights of which the user must hold one. With none, the
	// entry goes under "My session", and otherwise under the built-in application.
	Needs []api.Right
	// Key opens it from anywhere in the menu. It is optional. No other screen may use
	// the key of Sign out: a user who pressed Esc once too often would sign out by mistake.
	Key     string
	When    func() bool // optional
	Offline bool        // it is offered without the ISM too
	Open    func()
	ByKey   func() // optional: what Key does in place of Open
	About   string
}

func (e Entry) offeredTo(s *session.Session) bool {
	return (e.Needs == nil || s.May(e.Needs...)) && (e.When == nil || e.When()) && (e.Offline || !s.WorksOffline())
}

// ownEntries lists what is under "My session", in menu order.
func ownEntries(w *Workspace) []Entry {
	return []Entry{
		{Title: "Approvals and signatures", Key: approvalsKey, Offline: true, Open: func() { w.Open(newApprovalList(w)) }, When: func() bool { return len(w.waitingPrompts()) > 0 },
			About: "What others need your approval for, and what your own programs are waiting for."},
		{Title: "Running programs", Key: "r", Offline: true, Open: func() { w.Open(runningList(w)) }, When: func() bool { return len(w.programs) > 0 },
			About: "Go back to a program that you started, stop it, or read how it ended."},
		{Title: "Active roles", Key: "a", Offline: true, Open: func() { w.Open(activeRolesForm(w)) }, When: func() bool { return len(w.Info.Separations) > 0 },
			About: "Some of your roles cannot be used together. Choose the ones to work in."},
		{Title: "Emergency access", Open: func() { w.Open(takeEmergencyForm(w)) }, When: func() bool { return len(w.Info.EmergencyRoles) > 0 },
			About: "Take a role for a limited time, by giving a reason. An auditor reviews every use."},
		{Title: "End emergency access", Open: func() { askToEndEmergency(w) }, When: func() bool { return w.Info.Emergency != nil },
			About: "Give the role back before its time runs out."},
		{Title: changePassword, Open: func() { w.Open(passwordForm(w)) }, When: func() bool { return !w.Info.FromDirectory },
			About: "Choose a new password for yourself."},
		{Title: secondFactor, Open: func() { openSecondFactor(w) },
			About: "Sign in with a one-time code from an authenticator app as well as your password."},
		{Title: "Lock", Offline: true, Open: w.panel.Lock,
			About: "Step away. Your programs keep running, and somebody else can sign in meanwhile without seeing them."},
		{Title: "Sign out", Key: "o", Offline: true, Open: w.panel.AskToSignOut, ByKey: w.signOutByKey,
			About: "End your session. This stops your programs."},
	}
}

// signOutByKey always asks, since the key may be a letter of a word that was meant for the search.
func (w *Workspace) signOutByKey() {
	if len(w.RunningTitles()) > 0 {
		w.panel.AskToSignOut()
		return
	}
	w.Confirm("Sign out?", "To search the menu instead, press / first.", "sign out", w.panel.AskToSignOut)
}
