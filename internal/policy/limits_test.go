package policy_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/icp/icp/internal/policy"
	"github.com/icp/icp/internal/testkit/testenv"
	"github.com/icp/icp/ism/api"
)

func TestAnApplicationHasUpTo100000Functions(t *testing.T) {
	testenv.Edge(t, 100_000, "100000", func(n int) error {
		app := api.App{Name: "a", Functions: make([]api.Function, n)}
		for i := range app.Functions {
			app.Functions[i].Path = fmt.Sprint("f", i)
		}
		if fault := policy.CheckApp(&app); fault != nil {
			return fault
		}
		return nil
	})
}

func FuzzARuleIsRefusedOrDecidedWithAReason(f *testing.F) {
	for _, seed := range []string{`time.day in ["Mon"] && user.grade > 6`, `in_network(station.ip, "10.0.0.0/8")`, "user.roles.all(r,\n r != '值')", "form.a"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, rule string) {
		if _, fault := policy.ParseRule(rule, api.NodeRule); fault != nil {
			if fault.Code != api.Invalid || fault.Message == "" {
				t.Errorf("%q: %#v", rule, fault)
			}
			return
		}
		p, s := subjectOf(t, api.App{Name: "a", Functions: []api.Function{{Path: "f", Rule: rule}}}, "Staff")
		facts := policy.Facts{Station: "hall", IP: "10.1.2.3"}
		d := s.Decide(p.Node("a/f"), facts)
		if why := d.Reasons[len(d.Reasons)-1]; d.Allow != s.Permits(p.Node("a/f"), facts) || d.Allow && !strings.Contains(why, "holds") {
			t.Errorf("%q: %+v", rule, d)
		}
	})
}
