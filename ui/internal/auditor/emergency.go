package ui

import (
	"cmp"

	"github.com/icp/icp/ism/api"
)

func emergencyState(e api.Emergency) string {
	return cmp.Or(only(e.How == "", "in use"), only(len(e.Reviews) == 0, "to review"), "reviewed")
}

func emergenciesList(s *seat) *list[api.Emergency] {
	l := &list[api.Emergency]{
		seat: s, name: "Emergency log", noun: "use", live: true,
		empty: "Nobody has taken emergency access. Who may is set with each user, as their emergency roles.",
		load: everything(func(p api.Page) task[api.List[api.Emergency]] {
			return ask(api.EmergencyList, api.EmergencyQuery{Page: p, All: true})
		}),
		columns: []column{{"User", 13}, {"Role", 14}, {"State", 10}, {"From", 17}, {"Reason", 24}},
		id:      func(e api.Emergency) string { return e.ID },
		cells: func(e api.Emergency) []string {
			return []string{e.User, e.Role, emergencyState(e), s.clock(e.Started), e.Reason}
		},
		tone: func(e api.Emergency) tone {
			if len(e.Reviews) == 0 {
				return warning
			}
			return normal
		},
		detail: func(e api.Emergency) []fact { return describeEmergency(s, e) },
	}
	lasts := func(e api.Emergency) bool { return e.How == "" }
	l.actions = []action[api.Emergency]{
		{keys: "enter", help: "what was done", needs: api.RightAudit, one: func(e api.Emergency) { s.open(eventsList(s, api.AuditFilter{Emergency: e.ID})) }},
		{keys: "r", help: "review", needs: api.RightAudit, when: func(e api.Emergency) bool { return !lasts(e) && e.UserID != s.session.UserID },
			one: func(e api.Emergency) { s.open(reviewForm(s, e)) }},
	}
	if s.may(api.RightUsers, api.RightRoles) {
		l.actions = append(l.actions, action[api.Emergency]{keys: "d delete", help: "end it", when: lasts, one: func(e api.Emergency) {
			s.confirm("Take "+e.Role+" from "+e.User+"?", "Programs that they run by it stop, essential ones apart. They can take it again; to bar that, edit the user.",
				"end it", func() {
					l.change(tell(api.EmergencyRevoke, api.EmergencyRef{ID: e.ID}), e.User+" no longer holds "+e.Role+".")
				})
		}})
	}
	return l
}

func describeEmergency(s *seat, e api.Emergency) []fact {
	end := labelled("Until", s.clock(e.Until))
	if e.How != "" {
		end = labelled("Ended", s.clock(e.Ended), e.How)
	}
	facts := []fact{
		heading(e.User + " as " + e.Role), {}, labelled("Reason", e.Reason), labelled("Taken", s.clock(e.Started)+" at "+cmp.Or(e.Station, e.IP)), end,
		labelled("ID", e.ID),
	}
	for _, r := range e.Reviews {
		facts = append(facts, labelled("Review", r.Note+" ("+r.By+", "+s.clock(r.Time)+")"))
	}
	return append(facts, aside(cmp.Or(
		only(len(e.Reviews) == 0 && e.UserID == s.session.UserID, "It is yours, so another auditor must review it."),
		only(e.How == "", "It can be reviewed once it has ended."))))
}

func reviewForm(s *seat, e api.Emergency) *form {
	note := areaField("note", "Your review", "").needed().explained("It joins the audit trail, and cannot be changed afterwards.")
	return &form{
		seat: s, name: "Review", verb: "Append it", intro: describeEmergency(s, e), fields: []*field{note},
		submit: func() job { return tell(api.EmergencyReview, api.EmergencyReviewRequest{ID: e.ID, Note: note.text()}) },
		done:   func() { s.say("Your review is on record.") },
	}
}

// drawUnreviewed heads the auditor's overview, whatever its period.
func drawUnreviewed(s *seat, all []api.Emergency, width int) []string {
	if len(all) == 0 {
		return nil
	}
	const most = 3
	lines := []string{alarm.paint(cell(" ! "+count(len(all), "use")+" of emergency access to review. Press m.", width))}
	for _, e := range all[:min(len(all), most)] {
		lines = append(lines, warning.paint(cell("   "+s.clock(e.Started)+"  "+e.User+" as "+e.Role+only(e.How == "", " (in use)")+": "+e.Reason, width)))
	}
	return append(lines, "")
}
