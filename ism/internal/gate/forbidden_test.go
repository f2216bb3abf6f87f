package gate_test

import (
	"os"
	"os/exec"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/icp/icp/internal/testkit/planttest"
)

func TestForbiddenHandlersDoNotCompile(t *testing.T) {
	planttest.InProcessOnly(t)
	t.Parallel()
	source, err := os.ReadFile("testdata/forbidden/handlers.go")
	if err != nil {
		t.Fatal(err)
	}
	out, err := exec.CommandContext(t.Context(), "go", "build", "-gcflags=-e", "./testdata/forbidden").CombinedOutput()
	if err == nil {
		t.Fatal("the forbidden handlers compile")
	}
	errorsAt := map[string]string{} // by line number
	for _, m := range regexp.MustCompile(`handlers\.go:(\d+):\d+: (.*)`).FindAllStringSubmatch(string(out), -1) {
		errorsAt[m[1]] += m[2]
	}
	if len(errorsAt) == 0 {
		t.Fatalf("the compiler did not get as far as the handlers: %v\n%s", err, out)
	}
	for i, line := range strings.Split(string(source), "\n") {
		_, want, forbidden := strings.Cut(line, "// want ")
		if got := errorsAt[strconv.Itoa(i+1)]; forbidden != (got != "") || !strings.Contains(got, want) {
			t.Errorf("line %d: got the error %q, want %q", i+1, got, want)
		}
	}
}
