package operator

import (
	"time"

	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ui/internal/task"
	"github.com/icp/icp/ui/internal/widget"
)

// emergencyBanner is shown on every screen of a user who has taken a role.
func emergencyBanner(w *Workspace) []string {
	hold := w.Info.Emergency
	if hold == nil {
		return nil
	}
	return []string{"Emergency access: you hold " + hold.Role + " until " + shortTime(w, hold.Until) + ". It will be reviewed"}
}

// shortTime leaves the date out of a time that is near.
func shortTime(w *Workspace, t time.Time) string {
	if time.Until(t).Abs() < 12*time.Hour {
		return t.In(w.Zone).Format("15:04")
	}
	return w.FormatTime(t)
}

func takeEmergencyForm(w *Workspace) *widget.Form {
	offered, intro := w.Info.EmergencyRoles, "Take a role that you do not usually hold."
	if hold := w.Info.Emergency; hold != nil {
		offered, intro = []string{hold.Role}, "Take the role again, to have more time. Your programs run on."
	}
	role := widget.ChoiceField("role", "Role", "", offered...)
	reason := widget.TextField("reason", "Reason", "").Required().WithHelp("What has happened, and why it cannot wait.")
	length := widget.TextField("for", "For", "").Placeholder(w.Info.EmergencyTime).WithHelp("A shorter time, such as 30m. It ends by itself.")
	password := widget.SecretField("password", "Your password").Required()
	// The password follows the reason at once, or somebody in a hurry would type it where it shows.
	f := &widget.Form{
		Stack: w.Stack, Name: "Emergency access", Verb: "Take the role", Fields: []*widget.Field{role, length, reason, password}, Discardable: true,
		Intro: []widget.Block{widget.Paragraph(intro), {Text: "An auditor will read your reason, and all that you do meanwhile.", Style: widget.Warning}},
	}
	var now api.Session
	f.Submit = func() task.Job {
		defer password.Set("")
		req := api.EmergencyRequest{Role: role.Text(), Reason: reason.Trimmed(), For: length.Trimmed(), Password: password.Text()}
		return task.Into(&now, task.Call(api.EmergencyTake, req))
	}
	f.Done = func() {
		w.Say("You hold " + role.Text() + " now.")
		if !names.Has(now.Roles, role.Text()) {
			w.Warn("You hold " + role.Text() + ", but cannot use it together with a role that is active. Press a to choose.")
		}
		w.panel.Reload()
	}
	if len(offered) == 1 {
		f.Focus(reason)
	}
	return f
}

func askToEndEmergency(w *Workspace) {
	role := w.Info.Emergency.Role
	w.Confirm("Give "+role+" back?", "Programs that you run by it stop, essential ones apart.", "give it back", func() {
		widget.Fetch(w.Stack, task.Do(api.EmergencyEnd, api.None{}), func(api.None) { w.panel.Reload() })
	})
}
