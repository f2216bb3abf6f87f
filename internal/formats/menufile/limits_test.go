package menufile

import (
	"strings"
	"testing"

	"github.com/icp/icp/internal/testkit/testenv"
)

func TestLimitsHoldAtTheirEdges(t *testing.T) {
	rule := func(script string) error {
		_, err := withRule(script)
		return err
	}
	testenv.Edge(t, 64<<10, "longer than 64 KiB", func(n int) error { return rule("true" + strings.Repeat(" ", n-4)) })
	testenv.Edge(t, 200, "more than 200 deep", func(n int) error { return rule(strings.Repeat("true || ", n) + "true") })
	testenv.Edge(t, 8<<10, "longer than 8 KiB", func(n int) error {
		return rule(`equals(user.getProperty("a"), "` + strings.Repeat("x", n-len(`user.a == ""`)) + `")`)
	})
	testenv.Edge(t, 32, "more than 32 deep", func(n int) error {
		_, err := parseXML(Source{Data: []byte("<MenuTree>" + strings.Repeat("<a>", n-1) + strings.Repeat("</a>", n-1) + "</MenuTree>")})
		return err
	})
}
