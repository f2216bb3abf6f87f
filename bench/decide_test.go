package main

import (
	"math/rand/v2"
	"testing"
	"time"

	"github.com/casbin/casbin/v2"
	"github.com/casbin/casbin/v2/model"
	"github.com/cedar-policy/cedar-go"

	"github.com/icp/icp/internal/policy"
	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/ism/api"
)

type question struct {
	user, path string
	allow      bool
}

// questions are about random users, and every other one is denied.
func (s size) questions() []question {
	random := rand.New(rand.NewPCG(1, 2))
	list := make([]question, 1<<17)
	for i := range list {
		user := random.IntN(s.users)
		function := s.functionOf(s.roleOf(user))
		if i%2 == 1 {
			function = (function + 1 + random.IntN(s.functions()-1)) % s.functions()
		}
		list[i] = question{userName(user), pathOf(function), i%2 == 0}
	}
	return list
}

type decider func(user, path string) bool

// BenchmarkDecide times one role decision, with every answer checked. Each
// engine has the whole policy loaded, and none has a cache of answers.
func BenchmarkDecide(b *testing.B) {
	for _, s := range sizes {
		questions := s.questions()
		for _, engine := range []struct {
			name string
			load func(*testing.B, size) decider
		}{{"floor", floor}, {"icp", compiled}, {"cedar", cedarGo}, {"casbin", casbinGo}} {
			b.Run(s.String()+"/"+engine.name, func(b *testing.B) {
				decide := engine.load(b, s)
				b.ReportAllocs()
				for i := 0; b.Loop(); i++ {
					if q := &questions[i%len(questions)]; decide(q.user, q.path) != q.allow {
						b.Fatalf("wrong answer to %+v", q)
					}
				}
			})
		}
	}
}

// floor is two map look-ups and a bit test.
func floor(_ *testing.B, s size) decider {
	roles := make([][]uint64, s.roles)
	for r := range roles {
		roles[r] = make([]uint64, s.functions()/64+1)
		roles[r][s.functionOf(r)/64] |= 1 << (s.functionOf(r) % 64)
	}
	users, paths := map[string][]uint64{}, map[string]int{}
	for u := range s.users {
		users[userName(u)] = roles[s.roleOf(u)]
	}
	for f := range s.functions() {
		paths[pathOf(f)] = f
	}
	return func(user, path string) bool {
		f := paths[path]
		return users[user][f/64]&(1<<(f%64)) != 0
	}
}

type records struct {
	roles map[string]*api.Role
	apps  map[string]*api.App
}

func (r records) Role(name string) *api.Role { return r.roles[name] }
func (r records) App(name string) *api.App   { return r.apps[name] }

// compiled is the checker behind `icp check --batch`, once it has met every user.
func compiled(_ *testing.B, s size) decider {
	p := s.policy()
	source := records{map[string]*api.Role{api.RoleEveryone: {Name: api.RoleEveryone}}, map[string]*api.App{}}
	for _, role := range p.Roles {
		source.roles[role.Name] = &role
	}
	for _, app := range p.Apps {
		source.apps[app.Name] = &app
	}
	users := map[string]*api.User{}
	for _, u := range p.Users {
		users[u.Name] = &api.User{Name: u.Name, Roles: u.Roles}
	}
	checker := policy.New(policy.Shared{Zone: time.UTC}, source).
		Checker(func(name string) *api.User { return users[name] }, time.Now(), policy.Facts{})
	for u := range s.users {
		checker.Permits(userName(u), pathOf(u%s.functions()))
	}
	return checker.Permits
}

// cedarGo uses one policy over an entity hierarchy, which is cedar-go's fastest form.
func cedarGo(b *testing.B, s size) decider {
	policies, err := cedar.NewPolicySetFromBytes("", []byte(`permit(principal, action, resource) when { principal in resource };`))
	if err != nil {
		b.Fatal(err)
	}
	entities := cedar.EntityMap{}
	uid := func(kind cedar.EntityType, name string) cedar.EntityUID {
		return cedar.NewEntityUID(kind, cedar.String(name))
	}
	add := func(child, parent cedar.EntityUID) {
		entities[child] = cedar.Entity{UID: child, Parents: cedar.NewEntityUIDSet(parent)}
	}
	for r := range s.roles {
		add(uid("Role", roleName(r)), uid("Function", pathOf(s.functionOf(r))))
	}
	for u := range s.users {
		add(uid("User", userName(u)), uid("Role", roleName(s.roleOf(u))))
	}
	use := uid("Action", "use")
	return func(user, path string) bool {
		decision, _ := cedar.Authorize(policies, entities, cedar.Request{Principal: uid("User", user), Action: use, Resource: uid("Function", path)})
		return decision == cedar.Allow
	}
}

// casbinGo has g() last in its matcher, which is Casbin's fastest form without a cache.
func casbinGo(b *testing.B, s size) decider {
	must := func(err error) {
		if err != nil {
			b.Fatal(err)
		}
	}
	m, err := model.NewModelFromString(`
[request_definition]
r = sub, obj
[policy_definition]
p = sub, obj
[role_definition]
g = _, _
[policy_effect]
e = some(where (p.eft == allow))
[matchers]
m = r.obj == p.obj && g(r.sub, p.sub)`)
	must(err)
	enforcer, err := casbin.NewEnforcer(m)
	must(err)
	var grants, assignments [][]string
	for r := range s.roles {
		grants = append(grants, []string{roleName(r), pathOf(s.functionOf(r))})
	}
	for u := range s.users {
		assignments = append(assignments, []string{userName(u), roleName(s.roleOf(u))})
	}
	_, err = enforcer.AddPolicies(grants)
	must(err)
	_, err = enforcer.AddGroupingPolicies(assignments)
	must(err)
	return func(user, path string) bool {
		allow, err := enforcer.Enforce(user, path)
		must(err)
		return allow
	}
}

// BenchmarkDecideThroughTheGate times a question to a real ISM, in batches of
// 10,000: JSON, the session, the policy's
// version, the user's sealed record and the batch's audit record are all paid for.
func BenchmarkDecideThroughTheGate(b *testing.B) {
	for _, s := range sizes {
		b.Run(s.String(), func(b *testing.B) {
			p := planttest.New(b, "")
			planttest.Do(b, p.Admin, api.Apply, api.ApplyRequest{Policy: s.policy()})
			var req api.CheckBatchRequest
			questions := s.questions()[:10_000]
			for _, q := range questions {
				req.Questions = append(req.Questions, api.Question{User: q.user, Path: q.path})
			}
			for b.Loop() {
				for i, allow := range planttest.Do(b, p.Admin, api.CheckBatch, req).Items {
					if allow != questions[i].allow {
						b.Fatalf("wrong answer to %+v", questions[i])
					}
				}
			}
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*len(questions)), "ns/op")
		})
	}
}
