package when_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/icp/icp/internal/testkit/testenv"
	"github.com/icp/icp/internal/text/when"
	"github.com/icp/icp/ism/api"
)

func TestLimitsHoldAtTheirEdges(t *testing.T) {
	read := func(text string) error {
		_, err := when.Deadline(api.When(text), now, time.UTC)
		return err
	}
	testenv.Edge(t, 200, "201y", func(n int) error { return read(fmt.Sprint(n, "y")) })
	testenv.Edge(t, 200, "", func(n int) error { return read("7" + strings.Repeat(" ", n-2) + "d") })
}
