package ism_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/icp/icp/internal/formats/cache"
	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/internal/testkit/testenv"
	"github.com/icp/icp/ism/api"
)

func outcomeOf[Request, Reply any](t *testing.T, c api.Client, op api.Op[Request, Reply], req Request) error {
	_, err := op.Call(t.Context(), c, req)
	return err
}

// tableOf has n keys made by format.
func tableOf[V any](n int, format string, value V) map[string]V {
	table := map[string]V{}
	for i := range n {
		table[fmt.Sprintf(format, i)] = value
	}
	return table
}

func TestLimitsOfThePolicyHoldAtTheirEdges(t *testing.T) {
	t.Parallel()
	p := planttest.New(t, "[roles.staff]")
	apply := func(policy api.Policy) error {
		return outcomeOf(t, p.Admin, api.Apply, api.ApplyRequest{Policy: policy, DryRun: true})
	}
	user := func(u api.UserEdit) error { u.Name = "op1"; return apply(api.Policy{Users: []api.UserEdit{u}}) }
	text := func(n int) *string { return new(strings.Repeat("x", n)) }
	testenv.Edge(t, 4096, "longer than 4096", func(n int) error { return user(api.UserEdit{FullName: text(n)}) })
	testenv.Edge(t, 4096, "longer than 4096", func(n int) error { return user(api.UserEdit{Department: text(n)}) })
	testenv.Edge(t, 200, "more than 200", func(n int) error { return user(api.UserEdit{Attributes: tableOf(n, "a%d", api.Value("1"))}) })
	testenv.Edge(t, 4096, "longer than 4096", func(n int) error {
		return user(api.UserEdit{Attributes: map[string]api.Value{"a": api.Text(*text(n - len(`a""`)))}})
	})

	app := func(a api.App) error { a.Name = "a"; return apply(api.Policy{Apps: []api.App{a}}) }
	testenv.Edge(t, 8192, "exceeds limit", func(n int) error { return app(api.App{Rule: "true" + strings.Repeat(" ", n-4)}) })
	testenv.Edge(t, 32, "more than 32 headers", func(n int) error {
		return app(api.App{Mode: api.Web, URL: "https://orders.example/", Headers: tableOf(n, "X-Key-%d", "v")})
	})
	testenv.Edge(t, 100, "more than 100 roles deep", func(n int) error {
		roles := []api.Role{{Name: "r1"}}
		for i := 2; i <= n; i++ {
			roles = append(roles, api.Role{Name: fmt.Sprint("r", i), Inherits: []string{fmt.Sprint("r", i-1)}})
		}
		return apply(api.Policy{Roles: roles})
	})

	set := func(key string, value api.Value) error {
		return apply(api.Policy{Settings: map[string]api.Value{key: value}})
	}
	directory := func(d api.Directory) error {
		d.BaseDN = "dc=plant"
		if d.URL == "" {
			d.URL = "ldaps://dc.plant.example"
		}
		value, _ := json.Marshal(d)
		return set(api.DirectorySetting, api.Value(value))
	}
	testenv.Edge(t, 16, "more than 16 servers", func(n int) error {
		return directory(api.Directory{URL: api.URLs(strings.Repeat("ldaps://dc.plant.example ", n))})
	})
	testenv.Edge(t, 2000, "more than 2000", func(n int) error { return directory(api.Directory{Groups: tableOf(n, "cn=g%d,dc=plant", "staff")}) })
	testenv.Edge(t, 200, "more than 200", func(n int) error { return directory(api.Directory{Attributes: tableOf(n, "a%d", "title")}) })
	testenv.Edge(t, 2000, "longer than 2000", func(n int) error { return set("use_notice", api.Text(strings.Repeat("字", n))) })
	testenv.Edge(t, 64<<10, "longer than 64 KiB", func(n int) error { return set("password_blocklist", api.Text(*text(n))) })
	testenv.Edge(t, 3650, "ten years", func(n int) error { return set("password_max_age", api.Text(fmt.Sprint(n, "d"))) })
	for key, ends := range map[string][2]int{
		"password_min_length": {8, 64}, "password_min_length_with_code": {8, 64}, "password_classes": {0, 4},
		"password_history": {0, 24}, "lockout_after": {3, 100}, "max_sessions": {0, 1000},
	} {
		testenv.Edge(t, -ends[0], key, func(n int) error { return set(key, api.Value(strconv.Itoa(-n))) })
		testenv.Edge(t, ends[1], key, func(n int) error { return set(key, api.Value(strconv.Itoa(n))) })
	}
}

func TestLimitsOfRequestsHoldAtTheirEdges(t *testing.T) {
	t.Parallel()
	p := planttest.New(t, "[settings]\naccount_requests = true\n[roles.lead]\n[users.op1]\nemergency_roles = ['lead']\n[users.op2]")
	op1 := p.SignIn("op1")
	testenv.Edge(t, 1024, "longer than 1024", func(n int) error {
		return outcomeOf(t, p.Admin, api.AuditList, api.AuditQuery{AuditFilter: api.AuditFilter{User: strings.Repeat("x", n)}})
	})
	testenv.Edge(t, 1024, "longer than 1024", func(n int) error {
		password := planttest.Password + strings.Repeat("x", n-len(planttest.Password))
		return outcomeOf(t, p.Admin, api.UserPasswd, api.UserPasswdRequest{Name: "op2", Password: password})
	})
	testenv.Edge(t, 200, "longer than 200", func(n int) error {
		req := api.NewAccountRequest{Applicant: api.Applicant{Name: "trainee", FullName: "Trainee"}, Password: planttest.OtherPassword}
		req.Note = strings.Repeat("字", n)
		return outcomeOf(t, p.Nobody(), api.RequestAdd, req)
	})
	var taken api.EmergencyHold
	testenv.Edge(t, 2000, "longer than 2000", func(n int) error {
		req := api.EmergencyRequest{Role: "lead", Reason: strings.Repeat("锅", n), Password: planttest.Password}
		reply, err := api.EmergencyTake.Call(t.Context(), op1, req)
		if err == nil {
			taken = *reply.Emergency
			planttest.Do(t, op1, api.EmergencyEnd, api.None{})
		}
		return err
	})
	review := func(note string) error {
		return outcomeOf(t, p.Admin, api.EmergencyReview, api.EmergencyReviewRequest{ID: taken.ID, Note: note})
	}
	testenv.Edge(t, 2000, "longer than 2000", func(n int) error { return review(strings.Repeat("锅", n)) })
	for range 98 {
		_ = review("seen")
	}
	testenv.Edge(t, 100, "100 reviews", func(int) error { return review("seen") })
}

func TestLimitsOfLargePlantsHoldAtTheirEdges(t *testing.T) {
	testenv.Lengthy(t)
	t.Parallel()
	p := planttest.New(t, "[apps.a]")
	store := func(n int) error {
		return outcomeOf(t, p.Admin, api.ConfigSet, api.ConfigSetRequest{App: "a", Name: fmt.Sprint("v", n), Data: []byte("x")})
	}
	for n := range 999 {
		_ = store(n)
	}
	testenv.Edge(t, 1000, "1000 stored values", store)

	p.Apply("[users.op1]")
	testenv.Edge(t, 64, "64 actions", func(n int) error {
		target := api.ACLTarget{App: "a", Holder: api.Holder{User: "op1"}, Resources: []string{"a"}}
		return outcomeOf(t, p.Admin, api.ACLSet, api.ACLSetRequest{ACLTarget: target, Allow: slices.Collect(maps.Keys(tableOf(n, "do%d", true)))})
	})

	users := make([]api.UserEdit, 10_001)
	for i := range users {
		users[i] = api.UserEdit{Name: fmt.Sprint("user", i), Grants: []string{"a"}}
	}
	reply := planttest.Do(t, p.Admin, api.Apply, api.ApplyRequest{Policy: api.Policy{Users: users}, DryRun: true})
	if len(reply.Changes) != 10_000 || reply.ChangeCount != 10_001 || len(reply.Access) != 10_000 || reply.AccessCount != 10_001 {
		t.Errorf("apply lists %d of %d changes, and %d of %d users", len(reply.Changes), reply.ChangeCount, len(reply.Access), reply.AccessCount)
	}
	planttest.Do(t, p.Admin, api.Apply, api.ApplyRequest{Policy: api.Policy{Users: users[:5001]}})
	for _, limit := range []int{5000, 5001} {
		if page := planttest.Do(t, p.Admin, api.UserList, api.UserQuery{Page: api.Page{Limit: limit}}); len(page.Items) != 5000 || page.Next == "" {
			t.Errorf("asked for %d, a page has %d", limit, len(page.Items))
		}
	}

	// A body is measured before it is read, so the error for one that fits is about its contents.
	for op, size := range map[string]int{"user.get": 1 << 20, "config.set": 16 << 20, "apply": 128 << 20} {
		body := make([]byte, size+1)
		testenv.Edge(t, size, "limit of", func(n int) error {
			_, err := p.ISM.Local().Call(t.Context(), api.Call{Op: op, Token: p.Admin.Token, Body: body[:n]})
			if err != nil && strings.Contains(err.Error(), "limit of") {
				return err
			}
			return nil
		})
	}
}

func TestLimitsOfPromptsHoldAtTheirEdges(t *testing.T) {
	t.Parallel()
	p := planttest.New(t, `
apps.valves = { command = ["true"], functions.open.approval = "lead" }
roles.lead = {}
users.op1.grants = ["valves/*"]
users.lead1.roles = ["lead"]`)
	op1, lead := p.SignIn("op1"), p.SignIn("lead1")
	testenv.Edge(t, 200, "longer than 200", func(n int) error {
		prompt := planttest.Do(t, op1, api.ApprovalRequest, api.LaunchRequest{Path: "valves/open"})
		return outcomeOf(t, lead, api.ApprovalRefuse, api.Verdict{PromptRef: api.PromptRef{ID: prompt.ID}, Reason: strings.Repeat("水", n)})
	})
	timeout := func(seconds int) error {
		return outcomeOf(t, p.Admin, api.SettingsSet, api.SettingsEdit{Settings: map[string]api.Value{"prompt_timeout": api.Text(fmt.Sprint(seconds, "s"))}})
	}
	testenv.Edge(t, -60, "prompt_timeout", func(n int) error { return timeout(-n) })
	testenv.Edge(t, 24*60*60, "prompt_timeout", timeout)
}

func TestLimitsOfOfflineWorkHoldAtTheirEdges(t *testing.T) {
	testenv.Lengthy(t)
	t.Parallel()
	p := planttest.New(t, "")
	hall := p.Station("hall")
	testenv.Edge(t, 5000, "5000 caches", func(n int) error {
		return outcomeOf(t, hall, api.OfflineRefresh, api.OfflineRefreshRequest{Caches: make([]api.OfflineRef, n)})
	})
	testenv.Edge(t, 64, "up to 64 bytes", func(n int) error {
		return outcomeOf(t, hall, api.OfflineReport, api.OfflineSpool{ID: strings.Repeat("x", n)})
	})
	testenv.Edge(t, 1000, "up to 1000 records", func(n int) error {
		return outcomeOf(t, hall, api.OfflineReport, api.OfflineSpool{ID: "spool", Records: make([]api.OfflineRecord, n)})
	})

	p.Apply("[apps.large]\nessential = true\ncommand = ['true']\n[users.clerk]\ngrants = ['large']")
	for i := range 8 {
		p.Set("large", fmt.Sprint("v", i), strings.Repeat("x", 4<<20), fmt.Sprint("/etc/large/", i))
	}
	clerk := p.SignInAt(hall, "clerk")
	testenv.Edge(t, 32<<20, "withheld", func(n int) error {
		p.Set("large", "rest", strings.Repeat("x", n-32<<20), "/etc/large/rest")
		kept, err := api.OfflineKeep.Call(t.Context(), clerk, api.OfflineKeepRequest{PublicKey: cache.Key{1}.Public(), System: "linux"})
		if sent, _ := json.Marshal(kept); err == nil && len(sent) < 32<<20 {
			return errors.New("the values were withheld")
		}
		return err
	})
}
