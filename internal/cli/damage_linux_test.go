package cli_test

import (
	"bytes"
	"encoding/binary"
	"math/rand/v2"
	"os"
	"strings"
	"testing"

	"github.com/icp/icp/internal/testkit/testenv"
)

// outcome runs a command that may fail, and returns its status with all that it said.
func (w *workstation) outcome(name string, args ...string) (int, string) {
	cmd := w.command(name, args...)
	out, _ := cmd.CombinedOutput() // the status tells
	return cmd.ProcessState.ExitCode(), string(out)
}

func TestDoctorAndRunAgreeOnAFlippedBitAndNeitherCrashes(t *testing.T) {
	testenv.Lengthy(t)
	w := newWorkstation(t, script("echo ran"))
	w.do("", "run", "tool")
	file := w.path("home/icp.db")
	sound, err := os.ReadFile(file)
	w.check(err)
	size, random := os.Getpagesize(), rand.New(rand.NewPCG(16, 1))
	number := func(at int) int { return int(binary.NativeEndian.Uint64(sound[at:])) }
	newer := 0
	if number(size+64) > number(64) {
		newer = size
	}
	free, pages := number(newer+48)*size, number(newer+56)
	anyPage := func() int { return (2 + random.IntN(pages-2)) * size }
	for _, where := range []struct {
		what    string
		at      func() int
		noticed bool // by both, always
	}{
		{"the newer meta page", func() int { return newer + 16 + random.IntN(64) }, true},
		{"the free list", func() int { return free + random.IntN(16+8*int(sound[free+10])) }, true},
		{"the older meta page", func() int { return size - newer + random.IntN(80) }, false},
		{"pointers and lengths", func() int { return anyPage() + random.IntN(96) }, false},
		{"any byte", func() int { return anyPage() + random.IntN(size) }, false},
	} {
		for range 20 {
			flipped, at := bytes.Clone(sound), where.at()
			flipped[at] ^= 1 << random.IntN(8)
			w.check(os.WriteFile(file, flipped, 0o600))
			doctor, found := w.outcome("icp", "doctor")
			run, said := w.outcome("icp", "run", "tool")
			crashed := strings.Contains(found+said, "goroutine ") || doctor != 0 && doctor != 6 || run != 0 && run != 125 && run != 126
			if crashed || doctor == 0 && run != 0 || where.noticed && (doctor != 6 || !strings.Contains(said, "is damaged")) {
				t.Fatalf("with byte %d changed, in %s, doctor ends with %d and run with %d:\n%s\n%s", at, where.what, doctor, run, found, said)
			}
		}
	}
}
