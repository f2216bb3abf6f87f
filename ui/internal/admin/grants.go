package ui

import (
	"context"
	"slices"

	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/ism/api"
)

// A permit is a node of the application tree, as one role or user has it.
type permit struct {
	api.MenuItem
	group   bool
	own     []api.Grant // the holder's own grants and denies that name this very node
	allowed bool
	denied  bool
	through string // where the answer comes from, if not from own
}

func (p permit) ownDeny() bool {
	return slices.ContainsFunc(p.own, func(g api.Grant) bool { return g.Deny })
}

// box is square for what is set on this row, and round for what follows from elsewhere.
func (p permit) box() string {
	switch {
	case p.ownDeny():
		return "[-]"
	case p.denied:
		return "(-)"
	case len(p.own) > 0:
		return "[x]"
	case p.allowed:
		return "(x)"
	}
	return "[ ]"
}

func (p permit) state() string {
	switch {
	case p.ownDeny():
		return "denied" + only(p.group, ", with all below")
	case p.denied:
		return "denied " + p.through
	case len(p.own) > 0 && !p.group:
		return "granted"
	case slices.ContainsFunc(p.own, func(g api.Grant) bool { return !names.Same(g.Path, p.Path) }):
		return "granted, with all below"
	case len(p.own) > 0:
		return "granted, without those below"
	case p.allowed:
		return "granted " + p.through
	}
	return ""
}

// permits reads the tree for a holder, which is a Grant with only its Role or User.
func permits(s *seat, holder api.Grant) task[[]permit] {
	locale, all, administers := s.panel.locale, s.may(api.RightRoles), s.session.Administers
	return func(ctx context.Context, c api.Client) ([]permit, error) {
		tree, err := api.Items(api.AppTree.Call(ctx, c, api.MenuRequest{Locale: locale}))
		if err != nil {
			return nil, err
		}
		tree = slices.DeleteFunc(tree, func(item api.MenuItem) bool { return !all && !names.Has(administers, appOf(item.Path)) })
		rows, byPath := make([]permit, len(tree)), map[string]*permit{}
		for i, item := range tree {
			rows[i] = permit{MenuItem: item, group: i+1 < len(tree) && depthOf(tree[i+1].Path) > depthOf(item.Path)}
			byPath[names.Key(item.Path)], byPath[names.Key(item.Path)+"/*"] = &rows[i], &rows[i]
		}
		at := func(path string) *permit {
			if p := byPath[names.Key(path)]; p != nil {
				return p
			}
			return &permit{} // outside what the caller manages
		}
		grants, denies, err := readHolder(ctx, c, holder, at)
		for i, path := range slices.Concat(grants, denies) {
			at(path).own = append(at(path).own, api.Grant{Role: holder.Role, User: holder.User, Path: path, Deny: i >= len(grants)})
		}
		return rows, err
	}
}

// readHolder notes on each permit what the ISM decides, and returns the holder's own entries.
func readHolder(ctx context.Context, c api.Client, holder api.Grant, at func(path string) *permit) (grants, denies []string, err error) {
	if holder.User != "" {
		user, err := api.UserGet.Call(ctx, c, api.Named{Name: holder.User})
		for _, path := range user.Permissions {
			at(path).allowed, at(path).through = true, "by a role or from above"
		}
		for _, path := range user.Grants {
			if p := at(path); !p.allowed {
				p.denied, p.through = true, "by a role or from above"
			}
		}
		return user.Grants, user.Denies, err
	}
	role, err := api.RoleGet.Call(ctx, c, api.Named{Name: holder.Role})
	for _, access := range role.Access {
		p := at(access.Path)
		p.allowed, p.denied, p.through = access.Allow, !access.Allow, "by "+access.Entry
		if !names.Same(access.Role, role.Name) {
			p.through = "by the role " + access.Role
		}
	}
	return role.Grants, role.Denies, err
}

// grantsList ticks grants on the application tree. Each tick is a change of
// its own, so that two administrators cannot undo each other's.
func grantsList(s *seat, holder api.Grant) *list[permit] {
	who := holder.Role + holder.User
	add := func(path string, deny bool) {
		g := holder
		g.Path, g.Deny = path, deny
		s.change(tell(api.RoleGrant, g), only(deny, "Denied ")+only(!deny, "Granted ")+path+" to "+who+".")
	}
	// A deny goes first, since lifting it may leave a grant that was wanted.
	untick := func(p permit) {
		g := p.own[len(p.own)-1]
		revoke := func() {
			s.change(tell(api.RoleRevoke, g), "Took "+only(g.Deny, "the deny of ")+g.Path+" from "+who+".")
		}
		if g.Deny {
			revoke()
			return
		}
		s.confirm("Take "+g.Path+" from "+who+"?", "Programs that run by this grant stop.", "take it", revoke)
	}
	hasOwn := func(p permit) bool { return len(p.own) > 0 }
	return &list[permit]{
		seat: s, name: "Grants of " + who, load: permits(s, holder), live: true,
		about:   "[x] granted  [-] denied  (x) (-) follow from above or from another role",
		empty:   "There are no applications yet.",
		columns: []column{{"", 40}, {"", 36}},
		id:      func(p permit) string { return p.Path },
		depth:   func(p permit) int { return depthOf(p.Path) },
		cells:   func(p permit) []string { return []string{p.Title, p.state()} },
		ticked:  permit.box,
		tone: func(p permit) tone {
			switch {
			case p.denied || p.ownDeny():
				return warning
			case p.allowed:
				return good
			}
			return normal
		},
		actions: []action[permit]{
			{keys: "space enter", help: "untick", when: hasOwn, one: untick},
			{keys: "space enter", help: "grant", one: func(p permit) { add(p.Path+only(p.group, "/*"), false) }},
			{keys: "a", help: "grant without those below", when: func(p permit) bool { return p.group && !hasOwn(p) },
				one: func(p permit) { add(p.Path, false) }},
			{keys: "d", help: "deny", when: func(p permit) bool { return !p.ownDeny() }, one: func(p permit) {
				s.confirm("Deny "+p.Path+" to "+who+"?", "A deny covers all below it, and beats every grant of every role. Programs that it covers stop.",
					"deny", func() { add(p.Path, true) })
			}},
			{keys: "w", help: "who can use it", needs: api.RightRoles, one: func(p permit) { s.open(reachList(s, p.Path)) }},
		},
	}
}
