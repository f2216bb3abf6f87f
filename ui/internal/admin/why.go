package admin

import (
	"strings"

	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ui/internal/phrase"
	"github.com/icp/icp/ui/internal/session"
	"github.com/icp/icp/ui/internal/task"
	"github.com/icp/icp/ui/internal/widget"
)

func pathSource(s *session.Session) widget.Source {
	return widget.Source{Tree: true, Load: task.Convert(task.Items(api.AppTree, api.MenuRequest{Locale: s.Locale}), func(tree []api.MenuItem) []widget.Option {
		return widget.Map(tree, func(item api.MenuItem) widget.Option {
			return widget.Option{Value: item.Path, Label: item.Title, Note: item.Path, Depth: widget.PathDepth(item.Path)}
		})
	})}
}

// WhyForm asks the ISM to explain a decision. It stays open below the answer, for the next question.
func WhyForm(s *session.Session, userName, pathName string) *widget.Form {
	var (
		user    = userField(s, "user", "User", userName).Required()
		path    = widget.PickField("path", "Wants to use", pathName, pathSource(s)).Required()
		at      = widget.TextField("at", "At the time", "").Placeholder("now").WithHelp(whenAdvice).InSection("What rules may read")
		station = widget.TextField("station", "At the station", "").Placeholder("this one")
		ip      = widget.TextField("ip", "From the address", "").Placeholder("this one")
		inForm  = widget.ValuesField("form", "Form", nil).Placeholder("none").WithHelp("For a data rule: one a line, such as amount = 5000")
		data    = widget.ValuesField("data", "Data", nil).Placeholder("none").WithHelp("For a data rule: one a line, such as department = Operations")

		req      api.CheckRequest
		decision api.Decision
	)
	f := &widget.Form{Stack: s.Stack, Name: "Why can or can't", Verb: "Ask", Fields: []*widget.Field{user, path, at, station, ip, inForm, data}, Discardable: true}
	f.Submit = func() task.Job {
		var r widget.FieldReader
		req = api.CheckRequest{
			Question: api.Question{User: user.Trimmed(), Path: path.Text()},
			Circumstances: api.Circumstances{
				At: api.When(at.Trimmed()), Station: station.Trimmed(), IP: ip.Trimmed(), Form: r.Values(inForm), Data: r.Values(data),
			},
		}
		return r.Then(task.Into(&decision, task.Call(api.Check, req)))
	}
	f.Done = func() {
		s.Open(f)
		showDecision(s, req, decision)
	}
	if userName != "" {
		f.Focus(path)
	}
	return f
}

func askWhy(s *session.Session, req api.CheckRequest) {
	widget.Fetch(s.Stack, task.Call(api.Check, req), func(d api.Decision) { showDecision(s, req, d) })
}

func showDecision(s *session.Session, req api.CheckRequest, d api.Decision) {
	verdict := widget.Block{Text: "✗ " + req.User + " cannot use " + req.Path, Style: widget.Bad}
	if d.Allow {
		verdict = widget.Block{Text: "✓ " + req.User + " can use " + req.Path, Style: widget.Good}
	}
	verdict.Text += phrase.If(req.At != "", " at "+string(req.At)+", by today's policy") + "."
	s.Show("Answer", append([]widget.Block{verdict, {}}, widget.Map(d.Reasons, func(reason string) widget.Block { return widget.Labelled("•", reason) })...)...)
}

// whoCanUseList shows who has a path by grants and denies.
func whoCanUseList(s *session.Session, path string) *widget.List[api.UserAccess] {
	return &widget.List[api.UserAccess]{
		Stack: s.Stack, Name: "Who can use " + path, Noun: "user", About: "By grants and denies. A rule may still refuse them.",
		Empty: "Nobody. Grant it to a role that has members.",
		Load: task.AllPages(func(p api.Page) task.Task[api.List[api.UserAccess]] {
			return task.Call(api.ReportAccess, api.AccessQuery{Page: p, Path: path})
		}),
		Columns: []widget.Column{{Title: "User", Width: 20}, {Title: "Can use", Width: 58}},
		ID:      func(a api.UserAccess) string { return a.User },
		Cells:   func(a api.UserAccess) []string { return []string{a.User, strings.Join(a.Paths, ", ")} },
		Actions: []widget.Action[api.UserAccess]{{Keys: "enter w", Help: "why", When: func(a api.UserAccess) bool { return len(a.Paths) > 0 },
			One: func(a api.UserAccess) {
				askWhy(s, api.CheckRequest{Question: api.Question{User: a.User, Path: a.Paths[0]}})
			}}},
	}
}
