package admin

import (
	"slices"
	"strings"

	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ui/internal/phrase"
	"github.com/icp/icp/ui/internal/session"
	"github.com/icp/icp/ui/internal/task"
	"github.com/icp/icp/ui/internal/widget"
)

// AccessLists leads to the access list of each application that the user may manage.
func AccessLists(s *session.Session) *widget.List[api.AppSummary] {
	l := appRows(s, "Access lists")
	l.About, l.Empty = "Whose files, folders and rows?", "An access list belongs to an application. Add one under Applications first."
	l.Actions = []widget.Action[api.AppSummary]{{
		Keys: "enter", Help: "its access list", When: func(a api.AppSummary) bool { return s.MayFor(a.Name, api.RightRoles) },
		One: func(a api.AppSummary) { s.Open(accessList(s, a.Name)) },
	}}
	return l
}

func accessList(s *session.Session, app string) *widget.List[api.ACLEntry] {
	return &widget.List[api.ACLEntry]{
		Stack: s.Stack, Name: "Access to " + app, Noun: "item", Live: true, About: "An entry covers all below its resource, and a deny wins.",
		Empty: "Whenever " + app + " asks about one of its files or rows, the answer is no. Press a to allow something.",
		Page: func(q widget.Query) task.Task[api.List[api.ACLEntry]] {
			return task.Call(api.ACLList, api.ACLQuery{Page: q.Page, App: app, Search: q.Search})
		},
		Columns: []widget.Column{{Title: "Resource", Width: 28}, {Title: "For", Width: 20}, {Title: "Allow", Width: 16}, {Title: "Deny", Width: 14}},
		ID:      func(e api.ACLEntry) string { return e.Resource + "\n" + e.Label() },
		Cells: func(e api.ACLEntry) []string {
			return []string{e.Resource, e.Label(), strings.Join(e.Allow, ", "), strings.Join(e.Deny, ", ")}
		},
		Detail: func(e api.ACLEntry) []widget.Block {
			return []widget.Block{
				widget.Heading(e.Resource), {}, widget.Labelled("Role", e.Role), widget.Labelled("User", e.User), widget.Labelled("Allowed", e.Allow...), widget.Labelled("Denied", e.Deny...),
			}
		},
		Actions: []widget.Action[api.ACLEntry]{
			{Keys: "enter e", Help: "edit", One: func(e api.ACLEntry) { s.Open(accessForm(s, app, e)) }},
			{Keys: "a", Help: "add", Run: func() { s.Open(accessForm(s, app, api.ACLEntry{})) }},
			{Keys: "w", Help: "why can or can't", Run: func() { s.Open(accessWhyForm(s, app)) }},
			{Keys: "d delete", Help: "remove", One: func(e api.ACLEntry) {
				why := "They lose " + phrase.List(e.Allow) + " there, unless another entry allows it."
				if len(e.Deny) > 0 {
					why = "This lifts the deny of " + phrase.List(e.Deny) + ", so another entry may then allow it."
				}
				// Naming the actions keeps any that a colleague has added meanwhile.
				req := api.ACLRemoveRequest{ACLTarget: accessTarget(app, e), Actions: slices.Concat(e.Allow, e.Deny)}
				s.Confirm("Remove the entry for "+e.Label()+" on "+e.Resource+"?", why, "remove",
					func() { s.Change(task.Do(api.ACLRemove, req), "Removed the entry on "+e.Resource+".") })
			}},
		},
	}
}

func accessTarget(app string, e api.ACLEntry) api.ACLTarget {
	return api.ACLTarget{App: app, Resources: []string{e.Resource}, Holder: e.Holder}
}

// parseActions returns the actions typed, without those in known.
func parseActions(typed string, known []string) []string {
	list := strings.FieldsFunc(typed, func(r rune) bool { return strings.ContainsRune(", ，、", r) })
	return slices.DeleteFunc(list, func(action string) bool { return names.Has(known, action) })
}

// accessForm edits an entry, or adds one if that is zero. It sends only what
// its user changed, which leaves a colleague's changes meanwhile as they are.
func accessForm(s *session.Session, app string, e api.ACLEntry) *widget.Form {
	const aRole, aUser = "a role", "a user"
	var (
		resource = widget.TextField("resources", "Resource", "").Required().WithHelp("A path as the application spells it, such as invoices/2026. A lone / is everything.")
		kind     = widget.ChoiceField("kind", "For", aRole, aRole, aUser)
		role     = widget.PickField("role", "Role", "", roleSource()).Required().ShownIf(func() bool { return kind.Text() == aRole })
		user     = userField(s, "user", "User", "").Required().ShownIf(func() bool { return kind.Text() == aUser })
		allow    = widget.TextField("allow", "Allow", strings.Join(e.Allow, ", ")).Placeholder("nothing").
				WithHelp("Actions between commas, such as read, write. A * stands for any.")
		deny = widget.TextField("deny", "Deny", strings.Join(e.Deny, ", ")).Placeholder("nothing").
			WithHelp("A deny wins over every allow, here and on all below.")
		reply api.ACLReply
	)
	f := &widget.Form{Stack: s.Stack, Name: e.Label() + " on " + e.Resource, Fields: []*widget.Field{allow, deny}}
	adding := e.Resource == ""
	if adding {
		f.Name, f.Verb, f.Fields = "Add to the access list", "Add", []*widget.Field{resource, kind, role, user, allow, deny}
	}
	f.Submit = func() task.Job {
		if adding {
			e.Resource, e.Holder = resource.Trimmed(), (api.Holder{Role: role.Trimmed()})
			if kind.Text() == aUser {
				e.Holder = api.Holder{User: user.Trimmed()}
			}
		}
		allowed, denied := parseActions(allow.Text(), nil), parseActions(deny.Text(), nil)
		if i := slices.IndexFunc(denied, func(action string) bool { return names.Has(allowed, action) }); i >= 0 {
			return task.Refuse("deny", "“%s” is both allowed and denied", denied[i])
		}
		req := api.ACLSetRequest{
			ACLTarget: accessTarget(app, e), Allow: parseActions(allow.Text(), e.Allow), Deny: parseActions(deny.Text(), e.Deny),
			Clear: parseActions(strings.Join(slices.Concat(e.Allow, e.Deny), ","), slices.Concat(allowed, denied)),
		}
		if !adding && len(req.Allow)+len(req.Deny)+len(req.Clear) == 0 {
			return task.Fail[api.None](nil)
		}
		return task.Into(&reply, task.Call(api.ACLSet, req))
	}
	f.Done = func() {
		s.Say("Saved the entry on " + e.Resource + "." + phrase.If(reply.DeniesLifted > 0, " That lifted a deny."))
	}
	return f
}

// accessWhyForm stays open below the answer, for the next question.
func accessWhyForm(s *session.Session, app string) *widget.Form {
	var (
		user     = userField(s, "user", "User", "").Required()
		act      = widget.TextField("action", "Wants to", "read").Required()
		resource = widget.TextField("resource", "Resource", "").Required()

		req      api.ACLCheckRequest
		decision api.Decision
	)
	f := &widget.Form{Stack: s.Stack, Name: "Why can or can't", Verb: "Ask", Fields: []*widget.Field{user, act, resource}, Discardable: true}
	f.Submit = func() task.Job {
		req = api.ACLCheckRequest{App: app, User: user.Trimmed(), Action: act.Trimmed(), Resource: resource.Trimmed()}
		return task.Into(&decision, task.Call(api.ACLCheck, req))
	}
	f.Done = func() {
		s.Open(f)
		verdict := widget.Block{Text: "✗ " + req.User + " cannot " + req.Action + " " + req.Resource + ".", Style: widget.Bad}
		if decision.Allow {
			verdict = widget.Block{Text: "✓ " + req.User + " can " + req.Action + " " + req.Resource + ".", Style: widget.Good}
		}
		s.Show("Answer", verdict, widget.Block{}, widget.Labelled("•", decision.Reasons...))
	}
	return f
}
