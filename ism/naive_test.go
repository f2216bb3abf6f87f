package ism_test

import (
	"maps"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/internal/testkit/testenv"
	"github.com/icp/icp/ism/api"
)

// naive is the access model as the manual describes it, on plain strings, with
// nothing compiled or kept.
type naive struct {
	rules map[string]string // by path; every node has an entry
	roles map[string]api.Role
	users map[string]api.UserEdit
}

// The rules that the test draws from, with their meaning for a department.
var naiveRules = map[string]func(department string) bool{
	"true":                       func(string) bool { return true },
	`user.department == "north"`: func(d string) bool { return d == "north" },
	`user.department != "north"`: func(d string) bool { return d != "north" },
	`user.missing == 1`:          func(string) bool { return false },
}

func (m naive) allows(user, path string) bool {
	u := m.users[user]
	held := append([]string{"everyone"}, u.Roles...)
	held = slices.DeleteFunc(held, func(role string) bool { return u.RoleUntil[role] == "yesterday" })
	for name, role := range m.roles {
		if role.Auto != "" && naiveRules[role.Auto](*u.Department) {
			held = append(held, name)
		}
	}
	grants, denies := slices.Clone(u.Grants), slices.Clone(u.Denies)
	for i := 0; i < len(held); i++ {
		role := m.roles[held[i]]
		held, grants, denies = append(held, role.Inherits...), append(grants, role.Grants...), append(denies, role.Denies...)
	}
	under := func(entry string) bool { return strings.HasPrefix(path+"/", strings.TrimSuffix(entry, "/*")+"/") }
	granted := slices.ContainsFunc(grants, func(g string) bool { return g == path || strings.HasSuffix(g, "/*") && under(g) })
	if !granted || slices.ContainsFunc(denies, under) {
		return false
	}
	for at := path; ; at = at[:strings.LastIndex(at, "/")] {
		if rule := m.rules[at]; rule != "" {
			return naiveRules[rule](*u.Department)
		} else if !strings.Contains(at, "/") {
			return true
		}
	}
}

func TestTheCompiledPolicyEqualsANaiveOne(t *testing.T) {
	testenv.Lengthy(t)
	t.Parallel()
	apps, below := []string{"a", "ab"}, []string{"x", "xy", "x/p", "x/p/q", "x/r", "xy/p"}
	var paths, entries []string
	for _, app := range apps {
		for _, f := range append([]string{""}, below...) {
			path := strings.TrimSuffix(app+"/"+f, "/")
			paths, entries = append(paths, path), append(entries, path, path+"/*")
		}
	}
	roleNames, userNames := []string{"r0", "r1", "r2", "r3", "everyone"}, []string{"u0", "u1", "r0"}
	some := func(list []string, most int) *rapid.Generator[[]string] {
		return rapid.Map(rapid.SliceOfN(rapid.SampledFrom(list), 0, most), func(s []string) []string { return append([]string{}, s...) })
	}
	rule := rapid.SampledFrom(append(slices.Sorted(maps.Keys(naiveRules)), make([]string, 10)...))

	testenv.Property(t, func(rt *rapid.T) {
		m := naive{map[string]string{}, map[string]api.Role{}, map[string]api.UserEdit{}}
		var edit api.Policy
		drawApp := func(name string) {
			app := api.App{Name: name, Rule: rule.Draw(rt, "rule")}
			m.rules[name] = app.Rule
			for _, path := range rapid.Permutation(below).Draw(rt, "order") {
				m.rules[name+"/"+path] = rule.Draw(rt, "rule")
				app.Functions = append(app.Functions, api.Function{Path: path, Rule: m.rules[name+"/"+path]})
			}
			edit.Apps = append(edit.Apps, app)
		}
		drawRole := func(name string) {
			role := api.Role{Name: name, Grants: some(entries, 3).Draw(rt, "grants"), Denies: some(entries, 1).Draw(rt, "denies")}
			if name != "everyone" { // only later roles are inherited, so there is no cycle
				role.Inherits, role.Auto = some(roleNames[slices.Index(roleNames, name)+1:], 2).Draw(rt, "inherits"), rule.Draw(rt, "auto")
			}
			m.roles[name], edit.Roles = role, append(edit.Roles, role)
		}
		drawUser := func(name string) {
			u := api.UserEdit{
				Name: name, Department: new(rapid.SampledFrom([]string{"north", "south"}).Draw(rt, "department")),
				Roles: some(roleNames[:4], 2).Draw(rt, "roles"), RoleUntil: map[string]api.When{},
				Grants: some(entries, 1).Draw(rt, "grants"), Denies: some(entries, 1).Draw(rt, "denies"),
			}
			for _, role := range u.Roles {
				u.RoleUntil[role] = rapid.SampledFrom([]api.When{"", "", "yesterday", "tomorrow"}).Draw(rt, "until")
			}
			m.users[name], edit.Users = u, append(edit.Users, u)
		}
		var draws []func()
		for i, list := range [][]string{apps, roleNames, userNames} {
			for _, name := range list {
				draws = append(draws, func() { []func(string){drawApp, drawRole, drawUser}[i](name) })
				draws[len(draws)-1]()
			}
		}

		// One ISM edits and another decides, so what the second keeps must never be stale.
		p := planttest.New(testenv.Case(t, rt), "")
		reader := api.Client{Conn: p.Open().Local(), Token: p.Admin.Token}
		for range 4 {
			planttest.Do(t, p.Admin, api.Apply, api.ApplyRequest{Policy: edit})
			for _, user := range userNames {
				var batch api.CheckBatchRequest
				var want []bool
				var wantMenu, menu []string
				for _, path := range paths {
					batch.Questions, want = append(batch.Questions, api.Question{User: user, Path: path}), append(want, m.allows(user, path))
					if slices.ContainsFunc(paths, func(q string) bool { return strings.HasPrefix(q+"/", path+"/") && m.allows(user, q) }) {
						wantMenu = append(wantMenu, path)
					}
				}
				if got := planttest.Do(t, reader, api.CheckBatch, batch).Items; !slices.Equal(got, want) {
					rt.Fatalf("%s on %v: got %v, want %v", user, paths, got, want)
				}
				for _, item := range planttest.Do(t, reader, api.UserMenu, api.UserMenuRequest{Name: user}).Items {
					menu = append(menu, item.Path)
				}
				slices.Sort(wantMenu)
				slices.Sort(menu)
				if !slices.Equal(menu, wantMenu) {
					rt.Fatalf("the menu of %s is %v, want %v", user, menu, wantMenu)
				}
			}
			edit = api.Policy{}
			draws[rapid.IntRange(0, len(draws)-1).Draw(rt, "edit")]()
		}
	})
}
