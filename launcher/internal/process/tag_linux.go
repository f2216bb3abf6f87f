package process

import (
	"bytes"
	"fmt"
	"hash/crc32"
	"os"
	"strconv"
	"sync"

	"golang.org/x/sys/unix"
)

// A program can drop its environment, or hide it as gpg-agent does. So a launch is also tagged by its limit on file
// locks. Linux has ignored that limit since version 2.4, yet every descendant inherits it, and anybody can read it.

func tagOf(mark string) uint64 { return uint64(1<<30 | crc32.ChecksumIEEE([]byte(mark))>>2) }

// forking is held while a child is made, because a child gets its limits from the whole of this process.
var forking sync.Mutex

// tagged runs fork so that its child has the tag of a launch.
func tagged(mark string, fork func() (int, error)) (int, error) {
	forking.Lock()
	defer forking.Unlock()
	var own unix.Rlimit
	// Where an administrator has set a lower limit, the launch goes without.
	if unix.Getrlimit(unix.RLIMIT_LOCKS, &own) == nil && unix.Setrlimit(unix.RLIMIT_LOCKS, &unix.Rlimit{Cur: tagOf(mark), Max: own.Max}) == nil {
		defer unix.Setrlimit(unix.RLIMIT_LOCKS, &own) //nolint:errcheck // a soft limit can always go back
	}
	return fork()
}

// Apart runs start, which starts a process that belongs to no launch.
func Apart(start func() error) error {
	forking.Lock()
	defer forking.Unlock()
	return start()
}

func hasTag(pid int, mark string) bool {
	limits, _ := os.ReadFile("/proc/" + strconv.Itoa(pid) + "/limits")
	_, line, _ := bytes.Cut(limits, []byte("Max file locks"))
	return bytes.HasPrefix(bytes.TrimSpace(line), fmt.Appendf(nil, "%d ", tagOf(mark)))
}
