package testenv

import (
	"flag"
	"sync"
	"testing"

	"pgregory.net/rapid"
)

var seedOnce sync.Once

// Property checks a property on the same cases at every run. Pass
// -rapid.seed=N, or set RAPID_SEED, to try others.
func Property(t *testing.T, property func(*rapid.T)) {
	t.Helper()
	seedOnce.Do(func() {
		if seed := flag.Lookup("rapid.seed").Value; seed.String() == "0" {
			_ = seed.Set("1") // a number always parses
		}
		_ = flag.Set("rapid.nofailfile", "true") // the seed repeats a failure
	})
	rapid.Check(t, property)
}

// Case returns t with its clean-ups moved to the end of one case of a property,
// so that a hundred cases do not hold a hundred stores open.
func Case(t *testing.T, one *rapid.T) testing.TB { return propertyCase{t, one} }

type propertyCase struct {
	testing.TB
	one *rapid.T
}

func (c propertyCase) Cleanup(f func()) { c.one.Cleanup(f) }
