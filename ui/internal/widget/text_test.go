package ui

import (
	"slices"
	"testing"

	"github.com/icp/icp/ism/api"
)

func TestWrappingKeepsFlagsAndCodesWhole(t *testing.T) {
	for text, want := range map[string][]string{
		"connect URL --enroll CKZ5-CVPN": {"connect URL", "--enroll", "CKZ5-CVPN"},
		"CKZ5-CVPN-2KPK-Y5Q4":            {"CKZ5-CVPN-2KPK", "-Y5Q4"},
		"a\u2011b a-b":                   {"a\u2011b a-b"},
	} {
		if got := normal.wrap(text, 14); !slices.Equal(got, want) {
			t.Errorf("%q wraps as %q, want %q", text, got, want)
		}
	}
}

func TestAnErrorStartsWithACapitalUnlessItStartsWithAName(t *testing.T) {
	for message, want := range map[string]string{
		"the password is wrong":  "The password is wrong.",
		"theo may not launch it": "theo may not launch it.",
	} {
		if got := explain(api.Errorf(api.Denied, "%s", message)); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
