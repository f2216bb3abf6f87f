package ism_test

import (
	"maps"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/internal/testkit/testenv"
	"github.com/icp/icp/ism/api"
)

// These tests load published policies, and compare with their published outcomes.

func dataLines(t *testing.T, elem ...string) []string {
	t.Helper()
	data, err := os.ReadFile(testenv.Data(t, elem...))
	if err != nil {
		t.Fatal(err)
	}
	return strings.FieldsFunc(string(data), func(r rune) bool { return r == '\n' || r == '\r' })
}

func commaFields(text string) []string { return strings.Fields(strings.ReplaceAll(text, ",", " ")) }

func TestTheHPLabsRolesGiveExactlyTheirPairs(t *testing.T) {
	testenv.Lengthy(t)
	t.Parallel()
	for _, set := range []string{"healthcare", "domino", "firewall1", "americas_small"} {
		t.Run(set, func(t *testing.T) {
			t.Parallel()
			var policy api.Policy
			functions, assigned := map[string]bool{}, map[string][]string{}
			for _, line := range dataLines(t, "hp-access", "roles", set+".txt") {
				key, list, _ := strings.Cut(line, ":")
				for _, item := range commaFields(list) {
					switch last := len(policy.Roles) - 1; key {
					case "role":
						policy.Roles = append(policy.Roles, api.Role{Name: item})
					case "permissions":
						functions[item], policy.Roles[last].Grants = true, append(policy.Roles[last].Grants, "hp/"+item)
					case "users":
						assigned[item] = append(assigned[item], policy.Roles[last].Name)
					}
				}
			}
			policy.Apps = []api.App{{Name: "hp"}}
			for name := range functions {
				policy.Apps[0].Functions = append(policy.Apps[0].Functions, api.Function{Path: name})
			}
			for name, roles := range assigned {
				policy.Users = append(policy.Users, api.UserEdit{Name: name, Roles: roles})
			}
			p := planttest.New(t, "")
			planttest.Do(t, p.Admin, api.Apply, api.ApplyRequest{Policy: policy})

			var got []string
			for _, access := range planttest.Do(t, p.Admin, api.ReportAccess, api.AccessQuery{Path: "hp/*", Page: api.Page{Limit: 5000}}).Items {
				for _, path := range access.Paths {
					got = append(got, access.User+" "+strings.TrimPrefix(path, "hp/"))
				}
			}
			want := dataLines(t, "hp-access", set+".txt")
			slices.Sort(got)
			slices.Sort(want)
			if !slices.Equal(got, want) {
				t.Errorf("got %d pairs, which are not the %d published", len(got), len(want))
			}
		})
	}
}

// casbinPolicy makes a role of every Casbin subject, since Casbin has one
// namespace, and a user who holds just that role.
func casbinPolicy(lines []string) api.Policy {
	roles := map[string]*api.Role{}
	role := func(subject string) *api.Role {
		if roles[subject] == nil {
			roles[subject] = &api.Role{Name: "as " + subject}
		}
		return roles[subject]
	}
	for _, line := range lines {
		switch f := commaFields(line); {
		case f[0] == "g":
			role(f[1]).Inherits = append(role(f[1]).Inherits, role(f[2]).Name)
		case f[len(f)-1] == "deny":
			role(f[1]).Denies = append(role(f[1]).Denies, f[2]+"/"+f[3])
		default:
			role(f[1]).Grants = append(role(f[1]).Grants, f[2]+"/"+f[3])
		}
	}
	actions := []api.Function{{Path: "read"}, {Path: "write"}}
	policy := api.Policy{Apps: []api.App{{Name: "data1", Functions: actions}, {Name: "data2", Functions: actions}}}
	for _, subject := range slices.Sorted(maps.Keys(roles)) {
		policy.Roles = append(policy.Roles, *roles[subject])
		policy.Users = append(policy.Users, api.UserEdit{Name: "casbin." + subject, Roles: []string{roles[subject].Name}})
	}
	return policy
}

func TestTheCasbinOutcomesHold(t *testing.T) {
	t.Parallel()
	for _, row := range dataLines(t, "casbin", "expected.tsv")[1:] {
		f := strings.Split(row, "\t")
		p, req := planttest.New(t, ""), api.ApplyRequest{Policy: casbinPolicy(dataLines(t, "casbin", f[0]))}
		if f[4] == "load-error" {
			planttest.WantText(t, planttest.Refused(t, p.Admin, api.Apply, req, api.Invalid).Message, "cycle")
			continue
		}
		planttest.Do(t, p.Admin, api.Apply, req)
		d := planttest.Do(t, p.Admin, api.Check, api.CheckRequest{Question: api.Question{User: "casbin." + f[1], Path: f[2] + "/" + f[3]}})
		if d.Allow != (f[4] == "allow") {
			t.Errorf("%s: got %+v", row, d)
		}
	}
}
