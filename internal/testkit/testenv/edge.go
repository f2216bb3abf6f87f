package testenv

import (
	"strings"
	"testing"
)

// Edge checks a stated limit: try must succeed at it, and one past it fail with
// an error that says so.
func Edge(t *testing.T, limit int, says string, try func(n int) error) {
	t.Helper()
	if err := try(limit); err != nil {
		t.Errorf("at %d, before %q: %.300v", limit, says, err)
	}
	if err := try(limit + 1); err == nil || !strings.Contains(err.Error(), says) {
		t.Errorf("at %d: got %.300v, want %q", limit+1, err, says)
	}
}
