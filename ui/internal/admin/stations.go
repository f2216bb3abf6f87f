package admin

import (
	"cmp"
	"strings"

	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ui/internal/phrase"
	"github.com/icp/icp/ui/internal/session"
	"github.com/icp/icp/ui/internal/task"
	"github.com/icp/icp/ui/internal/widget"
)

// Stations lists the workstations, to enrol and revoke them.
func Stations(s *session.Session) *widget.List[api.Station] {
	l := &widget.List[api.Station]{
		Stack: s.Stack, Name: "Stations", Noun: "station", Live: true,
		Empty:   "No workstation is enrolled. Press a to name one and get its one-time code.",
		Load:    task.AllPages(func(p api.Page) task.Task[api.List[api.Station]] { return task.Call(api.StationList, p) }),
		Columns: []widget.Column{{Title: "Station", Width: 20}, {Title: "State", Width: 16}, {Title: "Signed in", Width: 22}, {Title: "Last seen", Width: 18}},
		ID:      func(st api.Station) string { return st.Name },
		Cells: func(st api.Station) []string {
			state := string(st.State) + phrase.If(!st.CodeExpires.IsZero() && st.State != api.StationWaiting, ", code")
			return []string{st.Name, state, strings.Join(st.Users, ", "), s.FormatTime(st.LastSeen)}
		},
		Style: func(st api.Station) widget.Style {
			return map[api.StationState]widget.Style{api.StationEnrolled: widget.Normal, api.StationWaiting: widget.Normal, api.StationExpired: widget.Warning, api.StationRevoked: widget.Dim}[st.State]
		},
		Detail: func(st api.Station) []widget.Block { return describeStation(s, st) },
	}
	revoked := func(st api.Station) bool { return st.State == api.StationRevoked }
	l.Actions = []widget.Action[api.Station]{
		{Keys: "a", Help: "add", Run: func() { s.Open(stationForm(s)) }},
		{Keys: "n", Help: "new code", One: func(st api.Station) {
			issue := func() {
				widget.Fetch(s.Stack, task.Call(api.StationAdd, api.Named{Name: st.Name}), func(code api.StationCode) { showStationCode(s, code) })
			}
			if st.State != api.StationEnrolled {
				issue()
				return
			}
			s.Confirm("Replace the machine of "+st.Name+"?", "Whoever uses the code within a day takes the station over. Until then the present machine works.", "get a code", issue)
		}},
		{Keys: "d delete", Help: "take it off the list", When: revoked, One: func(st api.Station) {
			s.Confirm("Take "+st.Name+" off the list?", "Its machine stays shut out, and its audit records stay.", "remove it", func() {
				l.Change(task.Do(api.StationRemove, api.Named{Name: st.Name}), "Removed "+st.Name+".")
			})
		}},
		{Keys: "d delete", Help: "revoke", One: func(st api.Station) {
			s.Confirm("Revoke "+st.Name+"?", phrase.If(st.Name == s.Info.Station, "That is the station that you are using. ")+
				"Nobody can sign in there until it is enrolled again. Its login sessions end and their programs stop, essential ones apart.",
				"revoke it", func() { l.Change(task.Do(api.StationRevoke, api.Named{Name: st.Name}), "Revoked "+st.Name+".") })
		}},
	}
	return l
}

func describeStation(s *session.Session, st api.Station) []widget.Block {
	state := map[api.StationState]string{
		api.StationWaiting:  "No machine has enrolled yet." + phrase.If(st.CodeExpires.IsZero(), " Its code is no longer good: n gives another."),
		api.StationEnrolled: "Enrolled. Its certificate renews itself. To replace the machine, n gives a code for the new one.",
		api.StationExpired:  "It was away until its certificate ran out. To enrol it again, n gives a code.",
		api.StationRevoked:  "Revoked. To enrol a machine under this name, n gives a code.",
	}[st.State]
	return []widget.Block{
		widget.Heading(st.Name), widget.Paragraph(cmp.Or(state, string(st.State))), {},
		widget.Labelled("Signed in", st.Users...), widget.Labelled("Address", st.IP), widget.Labelled("Enrolled", s.FormatTime(st.Enrolled)), widget.Labelled("Revoked", s.FormatTime(st.Revoked)),
		widget.Labelled("Valid until", phrase.If(st.Revoked.IsZero(), s.FormatTime(st.Expires))), widget.Labelled("Code until", s.FormatTime(st.CodeExpires)),
	}
}

func stationForm(s *session.Session) *widget.Form {
	name := widget.TextField("name", "Name", "").Required().WithHelp("A place rather than a machine, such as control-1. Rules read it as station.name.")
	var code api.StationCode
	return &widget.Form{
		Stack: s.Stack, Name: "Add a station", Verb: "Get its code", Fields: []*widget.Field{name}, Discardable: true,
		Submit: func() task.Job {
			return task.Into(&code, task.Call(api.StationAdd, api.Named{Name: name.Trimmed()}))
		},
		Done: func() { showStationCode(s, code) },
	}
}

func showStationCode(s *session.Session, code api.StationCode) {
	s.Show(code.Name,
		widget.Heading("The code for "+code.Name), widget.Block{}, widget.Block{Text: code.Code, Style: widget.Strong}, widget.Block{},
		widget.Paragraph("Copy ca.pem from the server's home to that machine. There, under the account that will run icp:"), widget.Block{},
		widget.Block{Text: "icp connect https://SERVER:PORT --ca ca.pem --enroll " + code.Code, Style: widget.Strong}, widget.Block{},
		widget.Paragraph("It works once, until "+s.FormatTime(code.Expires)+", and is shown only now."),
		widget.Block{Text: phrase.If(code.Replaces, "A machine is already enrolled as "+code.Name+". It is shut out when this code is used."), Style: widget.Warning})
}
