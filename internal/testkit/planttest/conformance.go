package planttest

import (
	"bytes"
	"flag"
	"os"
	"os/exec"
	"testing"

	"github.com/icp/icp/internal/testkit/testenv"
)

// Conformance runs the calling package's other tests twice more, through a server
// on each engine. To run one of them that way on bbolt, set ICP_TEST_HTTPS=1.
func Conformance(t *testing.T) {
	testenv.Lengthy(t)
	InProcessOnly(t)
	t.Parallel()
	t.Run("HTTPS on bbolt", func(t *testing.T) {
		t.Parallel()
		rerun(t)
	})
	t.Run("HTTPS on PostgreSQL", func(t *testing.T) {
		t.Parallel()
		rerun(t, DatabaseVariable+"="+testenv.Postgres(t).URL())
	})
}

func rerun(t *testing.T, env ...string) {
	self, err := os.Executable()
	if err != nil {
		t.Fatal(err)
	}
	cmd := exec.CommandContext(t.Context(), self, "-test.v", "-test.timeout="+flag.Lookup("test.timeout").Value.String())
	cmd.Env = append(append(os.Environ(), HTTPSVariable+"=1"), env...)
	out, err := cmd.CombinedOutput()
	passed := bytes.Count(out, []byte("--- PASS"))
	if err == nil && passed > 0 {
		t.Logf("%d tests passed, and %d were skipped", passed, bytes.Count(out, []byte("--- SKIP")))
		return
	}
	var report []byte
	for line := range bytes.Lines(out) {
		if !bytes.HasPrefix(line, []byte("=== ")) && !bytes.Contains(line, []byte("--- PASS")) {
			report = append(report, line...)
		}
	}
	t.Fatalf("%v\n%s", err, report)
}
