package gate_test

import (
	"strings"
	"testing"

	"github.com/icp/icp/internal/formats/audit"
	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/ism/api"
)

func TestARefusalAndItsRecordCarryAKeyWithArguments(t *testing.T) {
	t.Parallel()
	p := planttest.New(t, "[users.op1]")
	refusal := planttest.Refused(t, p.SignIn("op1"), api.RoleRemove, api.Named{Name: "any"}, api.Denied)
	if refusal.Key != "scope.lacking" || len(refusal.Args) != 2 || refusal.Args[0].Key != "scope.operation_needs" || refusal.HintKey == "" {
		t.Errorf("got %+v", *refusal)
	}
	const reason = "role.remove needs icp/roles, which op1 does not have"
	const want = `{"reason":"` + reason + `","reason_args":[{"key":"scope.operation_needs","args":[{"text":"role.remove"},{"text":"icp/roles"}],` +
		`"text":"role.remove needs icp/roles"},{"text":"op1"}],"reason_key":"scope.lacking"}`
	detail := p.Last(api.RoleRemove.Name).Detail
	if string(detail) != want {
		t.Errorf("got  %s\nwant %s", detail, want)
	}
	if shown := audit.OneLine(detail); shown != "reason: "+reason {
		t.Errorf("people are shown %q", shown)
	}
}

func TestARecordHoldsNoMoreOfATypedNameThanItsReasonDoes(t *testing.T) {
	t.Parallel()
	p := planttest.New(t, "")
	planttest.Refused(t, p.Admin, api.RoleRemove, api.Named{Name: strings.Repeat("x", 200) + "beyond"}, api.NotFound)
	if detail := string(p.Last(api.RoleRemove.Name).Detail); !strings.Contains(detail, "reason_args") || strings.Contains(detail, "beyond") {
		t.Errorf("got %s", detail)
	}
}
