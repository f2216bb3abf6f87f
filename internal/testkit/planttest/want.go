package planttest

import (
	"fmt"
	"strings"
	"testing"

	"github.com/icp/icp/ism/api"
)

// RefusedLogin fails the test unless a sign-in is refused, and returns all the text of the refusal.
func RefusedLogin(t testing.TB, c api.Client, req api.LoginRequest) string {
	t.Helper()
	err := Refused(t, c, api.Login, req, api.NotSignedIn)
	return fmt.Sprint(err.Message, ". ", err.Hint, err.Field)
}

// WantText reports each of wants that got does not contain.
func WantText(t testing.TB, got string, wants ...string) {
	t.Helper()
	for _, want := range wants {
		if !strings.Contains(got, want) {
			t.Errorf("%q is not in %s", want, got)
		}
	}
}

// WantError fails the test unless err has the code and contains the text.
func WantError(t testing.TB, err error, code api.Code, text string) {
	t.Helper()
	if !api.Is(err, code) || !strings.Contains(err.Error(), text) {
		t.Fatalf("got %v, want the code %s and %q", err, code, text)
	}
}
