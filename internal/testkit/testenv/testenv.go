// Package testenv finds what tests need from the machine that they run on.
// It imports nothing of this project.
package testenv

import (
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"testing"
)

// Missing skips the test because something is not installed, or
// fails it under ICP_TEST_REQUIRE=1.
func Missing(t testing.TB, format string, args ...any) {
	t.Helper()
	if os.Getenv("ICP_TEST_REQUIRE") == "1" {
		t.Fatalf(format, args...)
	}
	t.Skipf(format, args...)
}

// Program returns the path of an installed program. It also looks where
// distributions keep servers, which is off an ordinary user's PATH.
func Program(t testing.TB, name string) string {
	t.Helper()
	if path, err := exec.LookPath(name); err == nil {
		return path
	}
	for _, dir := range []string{"/usr/sbin", "/usr/lib/postgresql/*/bin", "/usr/pgsql-*/bin"} {
		if found, _ := filepath.Glob(filepath.Join(dir, name)); len(found) > 0 && runtime.GOOS != "windows" { // Wine sees them too
			return found[len(found)-1]
		}
	}
	Missing(t, "%s is not installed", name)
	return ""
}

// Data returns the path of a file in the public data sets, which are other
// people's and so not part of the project. Without them the test is skipped.
func Data(t testing.TB, elem ...string) string {
	t.Helper()
	dir := os.Getenv("ICP_TEST_DATA")
	if dir == "" {
		t.Skip("ICP_TEST_DATA does not name a folder of public data sets")
	}
	return filepath.Join(dir, filepath.Join(elem...))
}

// Lengthy skips a test under -short, which is how the race detector runs. It is
// for those that repeat other tests, or that spend their time starting and
// killing processes.
func Lengthy(t testing.TB) {
	t.Helper()
	if testing.Short() {
		t.Skip("it is too lengthy for -short")
	}
}
