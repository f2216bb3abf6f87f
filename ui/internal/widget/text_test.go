package widget

import (
	"slices"
	"testing"
)

func TestWrappingKeepsFlagsAndCodesWhole(t *testing.T) {
	t.Parallel()
	for text, want := range map[string][]string{
		"connect URL --enroll CKZ5-CVPN": {"connect URL", "--enroll", "CKZ5-CVPN"},
		"CKZ5-CVPN-2KPK-Y5Q4":            {"CKZ5-CVPN-2KPK", "-Y5Q4"},
		"a\u2011b a-b":                   {"a\u2011b a-b"},
	} {
		if got := Normal.Wrap(text, 14); !slices.Equal(got, want) {
			t.Errorf("%q wraps as %q, want %q", text, got, want)
		}
	}
}
