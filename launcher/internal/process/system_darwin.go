package process

import (
	"os"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

const getModes, setModes = unix.TIOCGETA, unix.TIOCSETA

// A processSet is the processes of one launch: the leader's group, and their
// descendants for as long as they can be traced to it.
type processSet struct {
	leader int
	mark   string
	began  time.Time
	known  map[int32]unix.Timeval // members by ID, with their start
}

// Alive reports whether any of the processes still runs.
func (f *processSet) Alive() bool {
	const zombie = 5
	all, _ := unix.SysctlKinfoProcSlice("kern.proc.all")
	members := map[int32]unix.Timeval{}
	for grown := f.leader != 0; grown; {
		grown = false
		for _, p := range all {
			pid, startTime := p.Proc.P_pid, p.Proc.P_starttime
			_, listed := members[pid]
			_, child := members[p.Eproc.Ppid]
			if !listed && p.Proc.P_stat != zombie && (child || int(p.Eproc.Pgid) == f.leader || f.known[pid] == startTime) {
				members[pid], grown = startTime, true
			}
		}
	}
	f.known = members
	return len(members) > 0
}

func (f *processSet) signal(sig syscall.Signal) {
	f.Alive()
	for pid := range f.known {
		_ = syscall.Kill(int(pid), sig) // it may have ended
	}
}

func endWithParent(*syscall.SysProcAttr) {}

// pinnedPath is the file's name: macOS cannot run a descriptor.
func pinnedPath(file *os.File, _ *syscall.ProcAttr) string { return file.Name() }

func ownExecutable() (string, []*os.File, error) {
	path, err := os.Executable()
	return path, nil, err
}

func forkExec(path string, spec Spec, attr *syscall.ProcAttr) (int, error) {
	return syscall.ForkExec(path, spec.Args, attr)
}
