package background

import (
	"errors"
	"os"
	"runtime"
	"syscall"
	"time"
)

const (
	// Heartbeat is how often the store notes that a panel or a launcher is still there.
	Heartbeat = 2 * time.Minute

	lostAfter = 5 * time.Minute
)

// A Process is a program on some machine. On its own machine, its end can be seen at once.
type Process struct {
	Host string `json:"host"`
	PID  int    `json:"pid"`
}

// Self returns this process.
func Self(host string) Process { return Process{host, os.Getpid()} }

// MayBeAlive reports false only for a process of this host that has ended.
func (p Process) MayBeAlive(host string) bool { return p.Host != host || alive(p.PID) }

func alive(pid int) bool {
	p, err := os.FindProcess(pid)
	if err != nil {
		return errors.Is(err, os.ErrPermission)
	}
	defer p.Release() //nolint:errcheck // nothing is left to do about a handle
	return runtime.GOOS == "windows" || !errors.Is(p.Signal(syscall.Signal(0)), os.ErrProcessDone)
}

// Presence is the last sign of life from a panel or a launcher. Process is set if that runs in the
// ISM's process.
type Presence struct {
	Seen    time.Time `json:"seen"`
	Process Process   `json:"process,omitzero"`
}

// Gone reports whether the panel or launcher must be taken for lost. Silence from a known process of
// this host means little, because the machine may have slept.
func (p Presence) Gone(host string, now time.Time) bool {
	silence := now.Sub(p.Seen)
	if p.Process.PID == 0 || p.Process.Host != host {
		return silence > lostAfter
	}
	return !alive(p.Process.PID) || silence > 24*time.Hour // by then another process may have the number
}
