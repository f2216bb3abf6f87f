package main

import (
	"fmt"

	"github.com/icp/icp/ism/api"
)

// A size is a plant in which each user holds one role, each role is granted
// one function, and ten roles share a function.
type size struct{ users, roles int }

var sizes = []size{{1_000, 100}, {10_000, 1_000}, {100_000, 10_000}}

func (s size) String() string { return fmt.Sprintf("users=%d", s.users) }

func (s size) functions() int { return max(s.roles/10, 1) }

func (s size) roleOf(user int) int { return user % s.roles }

func (s size) functionOf(role int) int { return role % s.functions() }

func userName(i int) string { return fmt.Sprint("user", i) }

func roleName(i int) string { return fmt.Sprint("role", i) }

// pathOf puts ten functions in each application.
func pathOf(function int) string { return fmt.Sprintf("app%d/f%d", function/10, function%10) }

func (s size) policy() api.Policy {
	var p api.Policy
	for f := range s.functions() {
		if f%10 == 0 {
			p.Apps = append(p.Apps, api.App{Name: fmt.Sprint("app", f/10), Program: api.Program{Command: []string{"/bin/true"}}})
		}
		p.Apps[f/10].Functions = append(p.Apps[f/10].Functions, api.Function{Path: fmt.Sprint("f", f%10)})
	}
	for r := range s.roles {
		p.Roles = append(p.Roles, api.Role{Name: roleName(r), Grants: []string{pathOf(s.functionOf(r))}})
	}
	for u := range s.users {
		p.Users = append(p.Users, api.UserEdit{
			Name: userName(u), Roles: []string{roleName(s.roleOf(u))},
			FullName: new(fmt.Sprint("Operator ", u)), Email: new(userName(u) + "@plant.example"), Department: new("Operations"),
		})
	}
	return p
}
