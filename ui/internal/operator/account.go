package operator

import (
	"fmt"
	"slices"
	"strings"

	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ui/internal/phrase"
	"github.com/icp/icp/ui/internal/task"
	"github.com/icp/icp/ui/internal/widget"
)

const changePassword = "Change password"

func passwordForm(w *Workspace) *widget.Form {
	current := widget.SecretField("current", "Present password").Required()
	next := widget.SecretField("new password", "New password").Required().WithHelp(widget.PasswordAdvice)
	again := widget.SecretField("again", "New one again").Required()
	f := &widget.Form{
		Stack: w.Stack, Name: changePassword, Verb: "Change it", Fields: []*widget.Field{current, next, again}, Discardable: true,
		Submit: func() task.Job {
			if next.Text() != again.Text() {
				return task.Refuse("again", "The two new passwords differ")
			}
			return task.Do(api.Passwd, api.PasswdRequest{Current: current.Text(), New: next.Text()})
		},
		Done: func() {
			w.Say("Your password is changed.")
			w.panel.Reload()
		},
	}
	if w.Info.MustChangePassword {
		f.Intro = []widget.Block{{Text: "Choose a password of your own before you go on. The present one was given to you, or has expired.", Style: widget.Warning}}
		f.Keys = []widget.Binding{widget.Bind("esc", "sign out", w.panel.AskToSignOut)}
	}
	return f
}

// activeRolesForm picks among roles that a dynamic separation keeps apart.
func activeRolesForm(w *Workspace) *widget.Form {
	held := slices.DeleteFunc(slices.Clone(w.Info.Held), func(role string) bool { return role == api.RoleEveryone })
	fields := widget.Map(held, func(role string) *widget.Field {
		return widget.SwitchField("", role, names.Has(w.Info.Chosen, role)).WithHelp("Space switches a role on or off.")
	})
	intro := []widget.Block{widget.Paragraph("Choose the roles to work in. You can change this from the menu at any time.")}
	for _, sep := range w.Info.Separations {
		intro = append(intro, widget.Block{Style: widget.Warning, Text: fmt.Sprintf("At most %d of %s at once (%s).", max(sep.Max, 1), strings.Join(sep.Roles, ", "), sep.Name)})
	}
	return &widget.Form{
		Stack: w.Stack, Name: "Active roles", Verb: "Use these roles", Intro: intro, Fields: fields, Discardable: true,
		Submit: func() task.Job {
			roles := []string{}
			for i, role := range held {
				if fields[i].On() {
					roles = append(roles, role)
				}
			}
			return task.Do(api.Activate, api.ActivateRequest{Roles: roles})
		},
		Done: w.panel.Reload,
	}
}

// openRequired opens the screen of a step that the user must take before the menu, unless it is open already.
func (w *Workspace) openRequired(before api.Session) {
	isOpen := func(title string) bool {
		return slices.ContainsFunc(w.Screens(), func(sc widget.Screen) bool { return sc.Title() == title })
	}
	switch now := w.Info; {
	case now.MustChangePassword:
		if !isOpen(changePassword) {
			w.Open(passwordForm(w))
		}
	case isOpen(secondFactor):
	case now.MustEnroll:
		w.Open(newEnrolment(w))
	case now.MustChooseRoles && len(w.Screens()) == 1 && (!before.MustChooseRoles || before.MustChangePassword):
		w.Open(activeRolesForm(w))
	}
}

// ShowSignInNews puts the news on the status line. Only a weak password opens a screen.
// Fresh is false after a lock, and then only warnings are shown. Ended says why the last session here ended.
func ShowSignInNews(w *Workspace, news api.SignInNews, fresh bool, ended string) {
	var said []string
	if ended != "" {
		said = append(said, "Your last session here was ended: "+phrase.Sentence(ended))
	}
	if news.Failures > 0 {
		said = append(said, phrase.Count(news.Failures, "failed sign-in")+" in your name, the last at "+w.WhenAndWhere(news.LastFailure)+".")
	}
	if left := news.RecoveryCodesLeft; left != nil {
		said = append(said, "That recovery code is used up, which leaves "+phrase.Number(*left)+".")
	}
	if fresh && !news.PasswordExpires.IsZero() {
		said = append(said, "Your password expires at "+w.FormatTime(news.PasswordExpires)+".")
	}
	if fresh && news.AccountRequests > 0 {
		said = append(said, "Waiting for you: "+phrase.Count(news.AccountRequests, "account request")+".")
	}
	tell := w.Warn
	if said == nil {
		tell = w.Say
	}
	if !news.Last.Time.IsZero() && (fresh || news.Failures > 0) {
		said = append(said, "Last sign-in: "+w.WhenAndWhere(news.Last)+".")
	}
	if said != nil {
		tell(strings.Join(said, " "))
	}
	if fresh && news.WeakPassword != "" && !w.Info.MustChangePassword {
		f := passwordForm(w)
		f.Intro = []widget.Block{{Style: widget.Warning, Text: "Please choose a better password: " + phrase.Sentence(news.WeakPassword)}, widget.Note("Esc puts it off until the next time.")}
		w.Open(f)
	}
}
