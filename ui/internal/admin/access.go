package ui

import (
	"slices"
	"strings"

	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/ism/api"
)

// accessAppsList leads to the access list of each application that the user may manage.
func accessAppsList(s *seat) *list[api.AppSummary] {
	l := appRows(s, "Access lists")
	l.about, l.empty = "Whose files, folders and rows?", "An access list belongs to an application. Add one under Applications first."
	l.actions = []action[api.AppSummary]{{
		keys: "enter", help: "its access list", when: func(a api.AppSummary) bool { return s.mayFor(a.Name, api.RightRoles) },
		one: func(a api.AppSummary) { s.open(accessList(s, a.Name)) },
	}}
	return l
}

func accessList(s *seat, app string) *list[api.ACLEntry] {
	return &list[api.ACLEntry]{
		seat: s, name: "Access to " + app, noun: "item", live: true, about: "An entry covers all below its resource, and a deny wins.",
		empty: "Whenever " + app + " asks about one of its files or rows, the answer is no. Press a to allow something.",
		page: func(q query) task[api.List[api.ACLEntry]] {
			return ask(api.ACLList, api.ACLQuery{Page: q.Page, App: app, Search: q.search})
		},
		columns: []column{{"Resource", 28}, {"For", 20}, {"Allow", 16}, {"Deny", 14}},
		id:      func(e api.ACLEntry) string { return e.Resource + "\n" + e.Label() },
		cells: func(e api.ACLEntry) []string {
			return []string{e.Resource, e.Label(), strings.Join(e.Allow, ", "), strings.Join(e.Deny, ", ")}
		},
		detail: func(e api.ACLEntry) []fact {
			return []fact{
				heading(e.Resource), {}, labelled("Role", e.Role), labelled("User", e.User), labelled("Allowed", e.Allow...), labelled("Denied", e.Deny...),
			}
		},
		actions: []action[api.ACLEntry]{
			{keys: "enter e", help: "edit", one: func(e api.ACLEntry) { s.open(accessForm(s, app, e)) }},
			{keys: "a", help: "add", run: func() { s.open(accessForm(s, app, api.ACLEntry{})) }},
			{keys: "w", help: "why can or can't", run: func() { s.open(accessWhyForm(s, app)) }},
			{keys: "d delete", help: "remove", one: func(e api.ACLEntry) {
				why := "They lose " + several(e.Allow) + " there, unless another entry allows it."
				if len(e.Deny) > 0 {
					why = "This lifts the deny of " + several(e.Deny) + ", so another entry may then allow it."
				}
				// Naming the actions spares any that a colleague has added meanwhile.
				req := api.ACLRemoveRequest{ACLTarget: accessTarget(app, e), Actions: slices.Concat(e.Allow, e.Deny)}
				s.confirm("Remove the entry for "+e.Label()+" on "+e.Resource+"?", why, "remove",
					func() { s.change(tell(api.ACLRemove, req), "Removed the entry on "+e.Resource+".") })
			}},
		},
	}
}

func accessTarget(app string, e api.ACLEntry) api.ACLTarget {
	return api.ACLTarget{App: app, Resources: []string{e.Resource}, Holder: e.Holder}
}

// actionsOf returns the actions typed, less those that are known.
func actionsOf(typed string, known []string) []string {
	list := strings.FieldsFunc(typed, func(r rune) bool { return strings.ContainsRune(", ，、", r) })
	return slices.DeleteFunc(list, func(action string) bool { return names.Has(known, action) })
}

// accessForm edits an entry, or adds one if that is zero. It sends only what
// its user changed, which leaves a colleague's changes meanwhile as they are.
func accessForm(s *seat, app string, e api.ACLEntry) *form {
	const aRole, aUser = "a role", "a user"
	var (
		resource = textField("resources", "Resource", "").needed().explained("A path as the application spells it, such as invoices/2026. A lone / is everything.")
		kind     = choiceField("kind", "For", aRole, aRole, aUser)
		role     = pickField("role", "Role", "", roleSource()).needed().shownIf(func() bool { return kind.text() == aRole })
		user     = userField(s, "user", "User", "").needed().shownIf(func() bool { return kind.text() == aUser })
		allow    = textField("allow", "Allow", strings.Join(e.Allow, ", ")).orElse("nothing").
				explained("Actions between commas, such as read, write. A * stands for any.")
		deny = textField("deny", "Deny", strings.Join(e.Deny, ", ")).orElse("nothing").
			explained("A deny wins over every allow, here and on all below.")
		reply api.ACLReply
	)
	f := &form{seat: s, name: e.Label() + " on " + e.Resource, fields: []*field{allow, deny}}
	adding := e.Resource == ""
	if adding {
		f.name, f.verb, f.fields = "Add to the access list", "Add", []*field{resource, kind, role, user, allow, deny}
	}
	f.submit = func() job {
		if adding {
			e.Resource, e.Holder = resource.trimmed(), (api.Holder{Role: role.trimmed()})
			if kind.text() == aUser {
				e.Holder = api.Holder{User: user.trimmed()}
			}
		}
		allowed, denied := actionsOf(allow.text(), nil), actionsOf(deny.text(), nil)
		if i := slices.IndexFunc(denied, func(action string) bool { return names.Has(allowed, action) }); i >= 0 {
			return refuse("deny", "“%s” is both allowed and denied", denied[i])
		}
		req := api.ACLSetRequest{
			ACLTarget: accessTarget(app, e), Allow: actionsOf(allow.text(), e.Allow), Deny: actionsOf(deny.text(), e.Deny),
			Clear: actionsOf(allow.initial+","+deny.initial, slices.Concat(allowed, denied)),
		}
		if !adding && len(req.Allow)+len(req.Deny)+len(req.Clear) == 0 {
			return failing[api.None](nil)
		}
		return keeping(&reply, ask(api.ACLSet, req))
	}
	f.done = func() {
		s.say("Saved the entry on " + e.Resource + "." + only(reply.DeniesLifted > 0, " That lifted a deny."))
	}
	return f
}

// accessWhyForm stays open below the answer, for the next question.
func accessWhyForm(s *seat, app string) *form {
	var (
		user     = userField(s, "user", "User", "").needed()
		act      = textField("action", "Wants to", "read").needed()
		resource = textField("resource", "Resource", "").needed()

		req      api.ACLCheckRequest
		decision api.Decision
	)
	f := &form{seat: s, name: "Why can or can't", verb: "Ask", fields: []*field{user, act, resource}, casual: true}
	f.submit = func() job {
		req = api.ACLCheckRequest{App: app, User: user.trimmed(), Action: act.trimmed(), Resource: resource.trimmed()}
		return keeping(&decision, ask(api.ACLCheck, req))
	}
	f.done = func() {
		s.open(f)
		verdict := fact{text: "✗ " + req.User + " cannot " + req.Action + " " + req.Resource + ".", tone: bad}
		if decision.Allow {
			verdict = fact{text: "✓ " + req.User + " can " + req.Action + " " + req.Resource + ".", tone: good}
		}
		s.view("Answer", verdict, fact{}, labelled("•", decision.Reasons...))
	}
	return f
}
