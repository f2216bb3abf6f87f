package ui

import (
	"strings"

	"github.com/icp/icp/ism/api"
)

func pathSource(s *seat) source {
	return source{tree: true, load: convert(askItems(api.AppTree, api.MenuRequest{Locale: s.panel.locale}), func(tree []api.MenuItem) []option {
		return each(tree, func(item api.MenuItem) option { return option{item.Path, item.Title, item.Path, depthOf(item.Path)} })
	})}
}

// whyForm asks the ISM to explain a decision. It stays open below the answer, for the next question.
func whyForm(s *seat, userName, pathName string) *form {
	var (
		user    = userField(s, "user", "User", userName).needed()
		path    = pickField("path", "Wants to use", pathName, pathSource(s)).needed()
		at      = textField("at", "At the time", "").orElse("now").explained(whenAdvice).under("What rules may read")
		station = textField("station", "At the station", "").orElse("this one")
		ip      = textField("ip", "From the address", "").orElse("this one")
		inForm  = valuesField("form", "Form", nil).orElse("none").explained("For a data rule: one a line, such as amount = 5000")
		data    = valuesField("data", "Data", nil).orElse("none").explained("For a data rule: one a line, such as department = Operations")

		req      api.CheckRequest
		decision api.Decision
	)
	f := &form{seat: s, name: "Why can or can't", verb: "Ask", fields: []*field{user, path, at, station, ip, inForm, data}, casual: true}
	f.submit = func() job {
		var r reading
		req = api.CheckRequest{
			Question: api.Question{User: user.trimmed(), Path: path.text()},
			Circumstances: api.Circumstances{
				At: api.When(at.trimmed()), Station: station.trimmed(), IP: ip.trimmed(), Form: r.values(inForm), Data: r.values(data),
			},
		}
		return r.then(keeping(&decision, ask(api.Check, req)))
	}
	f.done = func() {
		s.open(f)
		showDecision(s, req, decision)
	}
	if userName != "" {
		f.focus(path)
	}
	return f
}

func why(s *seat, req api.CheckRequest) {
	fetch(s, ask(api.Check, req), func(d api.Decision) { showDecision(s, req, d) })
}

func showDecision(s *seat, req api.CheckRequest, d api.Decision) {
	verdict := fact{text: "✗ " + req.User + " cannot use " + req.Path, tone: bad}
	if d.Allow {
		verdict = fact{text: "✓ " + req.User + " can use " + req.Path, tone: good}
	}
	verdict.text += only(req.At != "", " at "+string(req.At)) + "."
	s.view("Answer", append([]fact{verdict, {}}, each(d.Reasons, func(reason string) fact { return labelled("•", reason) })...)...)
}

// reachList shows who has a path by grants and denies.
func reachList(s *seat, path string) *list[api.UserAccess] {
	return &list[api.UserAccess]{
		seat: s, name: "Who can use " + path, noun: "user", about: "By grants and denies. A rule may still refuse them.",
		empty: "Nobody. Grant it to a role that has members.",
		load: everything(func(p api.Page) task[api.List[api.UserAccess]] {
			return ask(api.ReportAccess, api.AccessQuery{Page: p, Path: path})
		}),
		columns: []column{{"User", 20}, {"Can use", 58}},
		id:      func(a api.UserAccess) string { return a.User },
		cells:   func(a api.UserAccess) []string { return []string{a.User, strings.Join(a.Paths, ", ")} },
		actions: []action[api.UserAccess]{{keys: "enter w", help: "why", when: func(a api.UserAccess) bool { return len(a.Paths) > 0 },
			one: func(a api.UserAccess) {
				why(s, api.CheckRequest{Question: api.Question{User: a.User, Path: a.Paths[0]}})
			}}},
	}
}
