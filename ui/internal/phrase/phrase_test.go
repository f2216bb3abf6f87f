package phrase

import (
	"testing"

	"github.com/icp/icp/ism/api"
)

func TestAnErrorStartsWithACapitalUnlessItStartsWithAName(t *testing.T) {
	t.Parallel()
	for message, want := range map[string]string{
		"the password is wrong":  "The password is wrong.",
		"theo may not launch it": "theo may not launch it.",
	} {
		if got := Error(api.Errorf(api.Denied, "%s", message)); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
