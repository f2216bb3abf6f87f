package admin

import (
	"context"
	"slices"
	"strings"

	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ui/internal/phrase"
	"github.com/icp/icp/ui/internal/session"
	"github.com/icp/icp/ui/internal/task"
	"github.com/icp/icp/ui/internal/widget"
)

// A grantRow is a node of the application tree, as one role or user has it.
type grantRow struct {
	api.MenuItem
	group   bool
	own     []api.Grant // the holder's own grants and denies that name exactly this node
	allowed bool
	denied  bool
	through string // where the answer comes from, if not from own
}

func (p grantRow) ownDeny() bool {
	return slices.ContainsFunc(p.own, func(g api.Grant) bool { return g.Deny })
}

// box is square for what is set on this row, and round for what follows from elsewhere.
func (p grantRow) box() string {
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

func (p grantRow) state() string {
	switch {
	case p.ownDeny():
		return "denied" + phrase.If(p.group, ", with all below")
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

// grantRows reads the tree for a holder, which is a Grant with only its Role or User.
func grantRows(s *session.Session, holder api.Grant) task.Task[[]grantRow] {
	locale, all, administers := s.Locale, s.May(api.RightRoles), s.Info.Administers
	return func(ctx context.Context, c api.Client) ([]grantRow, error) {
		tree, err := api.Items(api.AppTree.Call(ctx, c, api.MenuRequest{Locale: locale}))
		if err != nil {
			return nil, err
		}
		tree = slices.DeleteFunc(tree, func(item api.MenuItem) bool { return !all && !names.Has(administers, session.AppOf(item.Path)) })
		rows, byPath := make([]grantRow, len(tree)), map[string]*grantRow{}
		for i, item := range tree {
			rows[i] = grantRow{MenuItem: item, group: i+1 < len(tree) && widget.PathDepth(tree[i+1].Path) > widget.PathDepth(item.Path)}
			byPath[names.Key(item.Path)], byPath[names.Key(item.Path)+"/*"] = &rows[i], &rows[i]
		}
		at := func(path string) *grantRow {
			if p := byPath[names.Key(path)]; p != nil {
				return p
			}
			return &grantRow{} // outside what the caller manages
		}
		grants, denies, err := readHolder(ctx, c, holder, at)
		for i, path := range slices.Concat(grants, denies) {
			at(path).own = append(at(path).own, api.Grant{Role: holder.Role, User: holder.User, Path: path, Deny: i >= len(grants)})
		}
		return rows, err
	}
}

// readHolder notes on each row what the ISM decides, and returns the holder's own grants and denies.
func readHolder(ctx context.Context, c api.Client, holder api.Grant, at func(path string) *grantRow) (grants, denies []string, err error) {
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
func grantsList(s *session.Session, holder api.Grant) *widget.List[grantRow] {
	who := holder.Role + holder.User
	add := func(path string, deny bool) {
		g := holder
		g.Path, g.Deny = path, deny
		change := func() {
			s.Change(task.Do(api.RoleGrant, g), phrase.If(deny, "Denied ")+phrase.If(!deny, "Granted ")+path+" to "+who+".")
		}
		if deny || session.AppOf(path) != api.BuiltInApp {
			change()
			return
		}
		s.Confirm("Grant "+path+" to "+who+"?", "This is power over the panel itself"+
			phrase.If(strings.HasSuffix(path, "*"), ": all users, roles, stored values and settings, and the audit trail")+
			". It counts at once"+phrase.If(holder.Role != "", ", for every holder of the role")+".", "grant it", change)
	}
	// A deny goes first, since lifting it may leave a grant that was wanted.
	untick := func(p grantRow) {
		g := p.own[len(p.own)-1]
		revoke := func() {
			s.Change(task.Do(api.RoleRevoke, g), "Took "+phrase.If(g.Deny, "the deny of ")+g.Path+" from "+who+".")
		}
		if g.Deny {
			revoke()
			return
		}
		s.Confirm("Take "+g.Path+" from "+who+"?", "Programs that run by this grant stop.", "take it", revoke)
	}
	hasOwn := func(p grantRow) bool { return len(p.own) > 0 }
	return &widget.List[grantRow]{
		Stack: s.Stack, Name: "Grants of " + who, Load: grantRows(s, holder), Live: true,
		About:    "[x] granted  [-] denied  (x) (-) follow from above or from another role",
		Empty:    "There are no applications yet.",
		Columns:  []widget.Column{{Width: 40}, {Width: 36}},
		ID:       func(p grantRow) string { return p.Path },
		Depth:    func(p grantRow) int { return widget.PathDepth(p.Path) },
		Cells:    func(p grantRow) []string { return []string{p.Title, p.state()} },
		Checkbox: grantRow.box,
		Style: func(p grantRow) widget.Style {
			switch {
			case p.denied || p.ownDeny():
				return widget.Warning
			case p.allowed:
				return widget.Good
			}
			return widget.Normal
		},
		Actions: []widget.Action[grantRow]{
			{Keys: "space enter", Help: "untick", When: hasOwn, One: untick},
			{Keys: "space enter", Help: "grant", One: func(p grantRow) { add(p.Path+phrase.If(p.group, "/*"), false) }},
			{Keys: "a", Help: "grant without those below", When: func(p grantRow) bool { return p.group && !hasOwn(p) },
				One: func(p grantRow) { add(p.Path, false) }},
			{Keys: "d", Help: "deny", When: func(p grantRow) bool { return !p.ownDeny() }, One: func(p grantRow) {
				s.Confirm("Deny "+p.Path+" to "+who+"?", "A deny covers all below it, and beats every grant of every role. Programs that it covers stop.",
					"deny", func() { add(p.Path, true) })
			}},
			{Keys: "w", Help: "who can use it", Needs: api.RightRoles, One: func(p grantRow) { s.Open(whoCanUseList(s, p.Path)) }},
		},
	}
}
