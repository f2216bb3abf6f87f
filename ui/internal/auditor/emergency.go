package auditor

import (
	"cmp"

	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ui/internal/phrase"
	"github.com/icp/icp/ui/internal/session"
	"github.com/icp/icp/ui/internal/task"
	"github.com/icp/icp/ui/internal/widget"
)

func emergencyState(e api.Emergency) string {
	return cmp.Or(phrase.If(e.How == "", "in use"), phrase.If(len(e.Reviews) == 0, "to review"), "reviewed")
}

// EmergencyLog lists each use of emergency access, to review or end it.
func EmergencyLog(s *session.Session) *widget.List[api.Emergency] {
	l := &widget.List[api.Emergency]{
		Stack: s.Stack, Name: "Emergency log", Noun: "use", Live: true,
		Empty: "Nobody has taken emergency access. Who may is set with each user, as their emergency roles.",
		Load: task.AllPages(func(p api.Page) task.Task[api.List[api.Emergency]] {
			return task.Call(api.EmergencyList, api.EmergencyQuery{Page: p, All: true})
		}),
		Columns: []widget.Column{{Title: "User", Width: 13}, {Title: "Role", Width: 14}, {Title: "State", Width: 10}, {Title: "From", Width: 17}, {Title: "Reason", Width: 24}},
		ID:      func(e api.Emergency) string { return e.ID },
		Cells: func(e api.Emergency) []string {
			return []string{e.User, e.Role, emergencyState(e), s.FormatTime(e.Started), e.Reason}
		},
		Style: func(e api.Emergency) widget.Style {
			if len(e.Reviews) == 0 {
				return widget.Warning
			}
			return widget.Normal
		},
		Detail: func(e api.Emergency) []widget.Block { return describeEmergency(s, e) },
	}
	lasts := func(e api.Emergency) bool { return e.How == "" }
	l.Actions = []widget.Action[api.Emergency]{
		{Keys: "enter", Help: "what was done", Needs: api.RightAudit, One: func(e api.Emergency) { s.Open(Events(s, api.AuditFilter{Emergency: e.ID})) }},
		{Keys: "r", Help: "review", Needs: api.RightAudit, When: func(e api.Emergency) bool { return !lasts(e) && e.UserID != s.Info.UserID },
			One: func(e api.Emergency) { s.Open(reviewForm(s, e)) }},
	}
	if s.May(api.RightUsers, api.RightRoles) {
		l.Actions = append(l.Actions, widget.Action[api.Emergency]{Keys: "d delete", Help: "end it", When: lasts, One: func(e api.Emergency) {
			s.Confirm("Take "+e.Role+" from "+e.User+"?", "Programs that they run by it stop, essential ones apart. They can take it again; to bar that, edit the user.",
				"end it", func() {
					l.Change(task.Do(api.EmergencyRevoke, api.EmergencyRef{ID: e.ID}), e.User+" no longer holds "+e.Role+".")
				})
		}})
	}
	return l
}

func describeEmergency(s *session.Session, e api.Emergency) []widget.Block {
	end := widget.Labelled("Until", s.FormatTime(e.Until))
	if e.How != "" {
		end = widget.Labelled("Ended", s.FormatTime(e.Ended), e.How)
	}
	blocks := []widget.Block{
		widget.Heading(e.User + " as " + e.Role), {}, widget.Labelled("Reason", e.Reason), widget.Labelled("Taken", s.FormatTime(e.Started)+" at "+cmp.Or(e.Station, e.IP)), end,
		widget.Labelled("ID", e.ID),
	}
	for _, r := range e.Reviews {
		blocks = append(blocks, widget.Labelled("Review", r.Note+" ("+r.By+", "+s.FormatTime(r.Time)+")"))
	}
	return append(blocks, widget.Note(cmp.Or(
		phrase.If(len(e.Reviews) == 0 && e.UserID == s.Info.UserID, "It is yours, so another auditor must review it."),
		phrase.If(e.How == "", "It can be reviewed once it has ended."))))
}

func reviewForm(s *session.Session, e api.Emergency) *widget.Form {
	note := widget.AreaField("note", "Your review", "").Required().WithHelp("It joins the audit trail, and cannot be changed afterwards.")
	return &widget.Form{
		Stack: s.Stack, Name: "Review", Verb: "Append it", Intro: describeEmergency(s, e), Fields: []*widget.Field{note},
		Submit: func() task.Job {
			return task.Do(api.EmergencyReview, api.EmergencyReviewRequest{ID: e.ID, Note: note.Text()})
		},
		Done: func() { s.Say("Your review is on record.") },
	}
}

// drawUnreviewed draws the top of the overview. It ignores the overview's period.
func drawUnreviewed(s *session.Session, all []api.Emergency, width int) []string {
	if len(all) == 0 {
		return nil
	}
	const most = 3
	lines := []string{widget.Alarm.Paint(widget.Cell(" ! "+phrase.Count(len(all), "use")+" of emergency access to review. Press m.", width))}
	for _, e := range all[:min(len(all), most)] {
		lines = append(lines, widget.Warning.Paint(widget.Cell("   "+s.FormatTime(e.Started)+"  "+e.User+" as "+e.Role+phrase.If(e.How == "", " (in use)")+": "+e.Reason, width)))
	}
	return append(lines, "")
}
