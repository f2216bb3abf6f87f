package store

import (
	"fmt"
	"os"
	"os/exec"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/icp/icp/ism/api"
)

func TestALimitOnAddressSpaceIsNotTakenForDamage(t *testing.T) {
	const limited = "ICP_TEST_LIMITED"
	if os.Getenv(limited) == "" { // the limit is the whole process's
		cmd := exec.Command(os.Args[0], "-test.run", "^"+t.Name()+"$")
		cmd.Env = append(os.Environ(), limited+"=1")
		if out, err := cmd.CombinedOutput(); err != nil {
			t.Errorf("%v\n%s", err, out)
		}
		return
	}
	small, large := newBolt(t), newBolt(t)
	check(t, os.Truncate(large.path, 2<<30))
	usage, err := os.ReadFile("/proc/self/statm")
	check(t, err)
	var pages uint64
	_, err = fmt.Sscan(string(usage), &pages)
	check(t, err)
	limit := pages*uint64(os.Getpagesize()) + 768<<20
	check(t, unix.Setrlimit(unix.RLIMIT_AS, &unix.Rlimit{Cur: limit, Max: limit}))

	check(t, small.Hold(t.Context())) // with less room to grow than a server likes
	check(t, count(t.Context(), small))
	wantError(t, large.Hold(t.Context()), api.Unavailable, "cannot be mapped into memory")
}
