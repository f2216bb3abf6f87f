package policy_test

import (
	"testing"

	"github.com/icp/icp/internal/policy"
	"github.com/icp/icp/ism/api"
)

type oneApp api.App

func (*oneApp) Role(string) *api.Role { return nil }
func (a *oneApp) App(string) *api.App { return (*api.App)(a) }

func TestAllBelowAPasswordOrAnApprovalIsGuarded(t *testing.T) {
	p := policy.New(policy.Shared{}, &oneApp{Name: "shop", Module: "https://shop.example/", Functions: []api.Function{
		{Path: "list"}, {Path: "pay", Reauth: true}, {Path: "pay/all"}, {Path: "void", Approval: "lead"},
	}})
	for path, want := range map[string]bool{
		"shop": false, "shop/list": false, "shop/offered": false, "shop/pay": true, "shop/pay/all": true, "shop/void/offered": true,
	} {
		if got := p.Offered(path).Guarded(); got != want {
			t.Errorf("%s: got %t", path, got)
		}
	}
}
