package process

import (
	"bytes"
	"os"
	"slices"
	"strconv"
	"syscall"
	"time"
)

// A family is the processes of one launch. Without a cgroup there is no list
// of them, so it is made from /proc: those in the leader's group or session,
// those that carry the mark, and the descendants of any of these. Only a
// process that drops its session, its parent and its environment escapes.
type family struct {
	leader int
	mark   string
	began  time.Time
	// known remembers members, which may since have lost their parent.
	known []status
}

// A status is what /proc/PID/stat tells. born sets apart two processes that had one ID.
type status struct {
	pid, parent, group, session int
	born                        string
}

// Alive reports whether any of the processes still runs.
func (f *family) Alive() bool {
	if slices.ContainsFunc(f.known, func(s status) bool {
		now, running := readStatus(s.pid)
		return running && now.born == s.born
	}) {
		return true
	}
	return len(f.members()) > 0
}

func (f *family) signal(sig syscall.Signal) {
	for _, member := range f.members() {
		_ = syscall.Kill(member.pid, sig) // it may have ended
	}
}

func (f *family) members() []status {
	var members []status
	children := map[int][]status{}
	for _, pid := range f.candidates() {
		switch s, running := readStatus(pid); {
		case !running:
		case f.includes(s):
			members = append(members, s)
		default:
			children[s.parent] = append(children[s.parent], s)
		}
	}
	for i := 0; i < len(members); i++ {
		members = append(members, children[members[i].pid]...)
	}
	f.known = members
	return members
}

func (f *family) includes(s status) bool {
	if f.leader != 0 && (s.pid == f.leader || s.group == f.leader || s.session == f.leader) {
		return true
	}
	if slices.ContainsFunc(f.known, func(k status) bool { return k.pid == s.pid && k.born == s.born }) {
		return true
	}
	environ, _ := os.ReadFile("/proc/" + strconv.Itoa(s.pid) + "/environ")
	return bytes.Contains(environ, []byte(MarkVariable+"="+f.mark+"\x00"))
}

// candidates lists the processes that could be members. IDs are given out in
// order, so for a young launch they are the few from the leader's on.
func (f *family) candidates() []int {
	proc, err := os.Open("/proc")
	if err != nil {
		return nil
	}
	defer proc.Close()
	lowest := 1
	if time.Since(f.began) < 100*time.Millisecond && newestPID() >= f.leader {
		lowest = f.leader
	}
	names, _ := proc.Readdirnames(-1)
	var pids []int
	for _, name := range names {
		if pid, err := strconv.Atoi(name); err == nil && pid >= lowest && pid != os.Getpid() {
			pids = append(pids, pid)
		}
	}
	return pids
}

func newestPID() int {
	load, _ := os.ReadFile("/proc/loadavg")
	pid, _ := strconv.Atoi(string(bytes.TrimSpace(load[bytes.LastIndexByte(load, ' ')+1:])))
	return pid
}

func readStatus(pid int) (s status, running bool) {
	stat, _ := os.ReadFile("/proc/" + strconv.Itoa(pid) + "/stat")
	// The fields follow the program's name, which may hold anything.
	fields := bytes.Fields(stat[bytes.LastIndexByte(stat, ')')+1:])
	const state, parent, group, session, threads, born = 0, 1, 2, 3, 17, 19
	if len(fields) <= born {
		return status{}, false
	}
	number := func(i int) int {
		n, _ := strconv.Atoi(string(fields[i]))
		return n
	}
	dead := fields[state][0] == 'X' || fields[state][0] == 'Z' && number(threads) <= 1
	return status{pid, number(parent), number(group), number(session), string(fields[born])}, !dead
}
