package ui

import (
	"cmp"
	"strings"

	"github.com/icp/icp/ism/api"
)

func stationsList(s *seat) *list[api.Station] {
	l := &list[api.Station]{
		seat: s, name: "Stations", noun: "station", live: true,
		empty:   "No workstation is enrolled. Press a to name one and get its one-time code.",
		load:    everything(func(p api.Page) task[api.List[api.Station]] { return ask(api.StationList, p) }),
		columns: []column{{"Station", 20}, {"State", 16}, {"Signed in", 22}, {"Last seen", 18}},
		id:      func(st api.Station) string { return st.Name },
		cells: func(st api.Station) []string {
			state := string(st.State) + only(!st.CodeExpires.IsZero() && st.State != api.StationWaiting, ", code")
			return []string{st.Name, state, strings.Join(st.Users, ", "), s.clock(st.LastSeen)}
		},
		tone: func(st api.Station) tone {
			return map[api.StationState]tone{api.StationEnrolled: normal, api.StationWaiting: normal, api.StationExpired: warning, api.StationRevoked: dim}[st.State]
		},
		detail: func(st api.Station) []fact { return describeStation(s, st) },
	}
	revoked := func(st api.Station) bool { return st.State == api.StationRevoked }
	l.actions = []action[api.Station]{
		{keys: "a", help: "add", run: func() { s.open(stationForm(s)) }},
		{keys: "n", help: "new code", one: func(st api.Station) {
			issue := func() {
				fetch(s, ask(api.StationAdd, api.Named{Name: st.Name}), func(code api.StationCode) { showStationCode(s, code) })
			}
			if st.State != api.StationEnrolled {
				issue()
				return
			}
			s.confirm("Replace the machine of "+st.Name+"?", "Whoever uses the code within a day takes the station over. Until then the present machine works.", "get a code", issue)
		}},
		{keys: "d delete", help: "take it off the list", when: revoked, one: func(st api.Station) {
			s.confirm("Take "+st.Name+" off the list?", "Its machine stays shut out, and its audit records stay.", "remove it", func() {
				l.change(tell(api.StationRemove, api.Named{Name: st.Name}), "Removed "+st.Name+".")
			})
		}},
		{keys: "d delete", help: "revoke", one: func(st api.Station) {
			s.confirm("Revoke "+st.Name+"?", only(st.Name == s.session.Station, "That is the station that you are using. ")+
				"Nobody can sign in there until it is enrolled again. Its login sessions end and their programs stop, essential ones apart.",
				"revoke it", func() { l.change(tell(api.StationRevoke, api.Named{Name: st.Name}), "Revoked "+st.Name+".") })
		}},
	}
	return l
}

func describeStation(s *seat, st api.Station) []fact {
	state := map[api.StationState]string{
		api.StationWaiting:  "No machine has enrolled yet." + only(st.CodeExpires.IsZero(), " Its code is no longer good: n gives another."),
		api.StationEnrolled: "Enrolled. Its certificate renews itself. To replace the machine, n gives a code for the new one.",
		api.StationExpired:  "It was away until its certificate ran out. To enrol it again, n gives a code.",
		api.StationRevoked:  "Revoked. To enrol a machine under this name, n gives a code.",
	}[st.State]
	return []fact{
		heading(st.Name), paragraph(cmp.Or(state, string(st.State))), {},
		labelled("Signed in", st.Users...), labelled("Address", st.IP), labelled("Enrolled", s.clock(st.Enrolled)), labelled("Revoked", s.clock(st.Revoked)),
		labelled("Valid until", only(st.Revoked.IsZero(), s.clock(st.Expires))), labelled("Code until", s.clock(st.CodeExpires)),
	}
}

func stationForm(s *seat) *form {
	name := textField("name", "Name", "").needed().explained("A place rather than a machine, such as control-1. Rules read it as station.name.")
	var code api.StationCode
	return &form{
		seat: s, name: "Add a station", verb: "Get its code", fields: []*field{name}, casual: true,
		submit: func() job {
			return keeping(&code, ask(api.StationAdd, api.Named{Name: name.trimmed()}))
		},
		done: func() { showStationCode(s, code) },
	}
}

func showStationCode(s *seat, code api.StationCode) {
	s.view(code.Name,
		heading("The code for "+code.Name), fact{}, fact{text: code.Code, tone: strong}, fact{},
		paragraph("Copy ca.pem from the server's home to that machine. There, under the account that will run icp:"), fact{},
		fact{text: "icp connect https://SERVER:PORT --ca ca.pem --enroll " + code.Code, tone: strong}, fact{},
		paragraph("It works once, until "+s.clock(code.Expires)+", and is shown only now."),
		fact{text: only(code.Replaces, "A machine is already enrolled as "+code.Name+". It is shut out when this code is used."), tone: warning})
}
