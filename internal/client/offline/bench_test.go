package offline_test

import (
	"fmt"
	"testing"

	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/ism/api"
)

// BenchmarkCommand is one call by a new process at a station, with the refresh of its caches that follows.
func BenchmarkCommand(b *testing.B) {
	for _, caches := range []int{0, 1, 50} {
		b.Run(fmt.Sprint(caches, " caches"), func(b *testing.B) {
			var users string
			for i := range caches {
				users += fmt.Sprintf("[users.shift%d]\nroles = ['operator']\n", i)
			}
			s := stationOf(b, controlRoom+users)
			for i := range caches {
				s.signIn(fmt.Sprint("shift", i))
			}
			token := s.signIn("clerk").Token
			for b.Loop() {
				s.restart()
				planttest.Do(b, s.as(token), api.Whoami, none)
			}
		})
	}
}
