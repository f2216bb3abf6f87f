package userfile

import (
	"strings"
	"testing"

	"github.com/icp/icp/internal/testkit/testenv"
)

func TestLimitsHoldAtTheirEdges(t *testing.T) {
	parse := func(text string) error {
		_, err := Parse("staff.csv", []byte(text), Options{})
		return err
	}
	testenv.Edge(t, 500, "more than 500 columns", func(n int) error { return parse("login" + strings.Repeat(",a", n-1) + "\nop1") })
	testenv.Edge(t, 500_000, "more than 500000 rows", func(n int) error { return parse("login\n" + strings.Repeat("a\n", n-1)) })
	testenv.Edge(t, 25_000_000, "more than 25000000 cells", func(n int) error {
		return (&tally{cells: n - 1}).count(&File{}, row{line: 1, cells: []string{"a"}})
	})
}
