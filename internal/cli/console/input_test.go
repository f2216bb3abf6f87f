package console

import (
	"strings"
	"testing"

	"github.com/icp/icp/internal/testkit/testenv"
)

func TestALineOfInputHasUpTo4096Bytes(t *testing.T) {
	t.Parallel()
	for _, end := range []string{"", "\n", "\r\n"} {
		testenv.Edge(t, 4096, "longer than 4096", func(n int) error {
			_, err := ReadLine(strings.NewReader(strings.Repeat("x", n)+end), "password")
			return err
		})
	}
}
