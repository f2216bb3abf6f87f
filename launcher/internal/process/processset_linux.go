package process

import (
	"bytes"
	"os"
	"slices"
	"strconv"
	"syscall"
	"time"
)

// A processSet is the processes of one launch. Without a cgroup there is no list
// of them, so it is made from /proc: those in the leader's group or session,
// those that carry the mark or the tag, and the descendants of any of these.
type processSet struct {
	leader int
	mark   string
	began  time.Time
	// known remembers members, which may since have lost their parent.
	known []status
}

// A status is what /proc/PID/stat tells. startTime distinguishes two processes that had the same ID.
type status struct {
	pid, parent, group, session int
	startTime                   string
}

// Alive reports whether any of the processes still runs.
func (f *processSet) Alive() bool {
	changed := slices.ContainsFunc(f.known, func(s status) bool {
		now, running := readStatus(s.pid)
		return !running || now != s
	})
	return len(f.known) > 0 && !changed || len(f.members()) > 0
}

func (f *processSet) signal(sig syscall.Signal) {
	for _, member := range f.members() {
		_ = syscall.Kill(member.pid, sig) // it may have ended
	}
}

func (f *processSet) members() []status {
	// A scan misses a child whose parent forks and ends while it runs.
	for range 3 {
		newest := newestPID()
		f.known = f.scan(newest)
		if len(f.known) > 0 || newestPID() == newest {
			break
		}
	}
	if !slices.ContainsFunc(f.known, f.follows) {
		f.leader = 0 // the system may now give the ID to another process
	}
	return f.known
}

func (f *processSet) scan(newest int) []status {
	var members []status
	children := map[int][]status{}
	for _, pid := range f.candidates(newest) {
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
	return members
}

func (f *processSet) follows(s status) bool {
	return f.leader != 0 && (s.pid == f.leader || s.group == f.leader || s.session == f.leader)
}

func (f *processSet) includes(s status) bool {
	return f.follows(s) ||
		slices.ContainsFunc(f.known, func(k status) bool { return k.pid == s.pid && k.startTime == s.startTime }) ||
		hasTag(s.pid, f.mark) && !f.besideLaunch(s) || bytes.Contains(readEnvironment(s.pid), []byte(MarkVariable+"="+f.mark+"\x00"))
}

// besideLaunch reports whether s descends from another child of this process than the leader. A program that uses
// package launcher may have started that child just while this process had the tag.
func (f *processSet) besideLaunch(s status) bool {
	for running := true; running && s.parent > 1; s, running = readStatus(s.parent) {
		if s.parent == os.Getpid() {
			return s.pid != f.leader
		}
	}
	return false
}

// readEnvironment waits for an exec to finish, during which a process seems to have none.
func readEnvironment(pid int) []byte {
	for range 100 {
		environment, err := os.ReadFile("/proc/" + strconv.Itoa(pid) + "/environ")
		if err != nil || len(environment) > 0 {
			return environment
		}
		if s := readStat(pid); s.number(statMemory) == 0 || s.number(statEnvEnd) != 0 && s.number(statEnvEnd) == s.number(statEnvStart) {
			break // a kernel thread, or really none
		}
		time.Sleep(time.Millisecond)
	}
	return nil
}

// candidates lists the processes that could be members. IDs are given out in
// order, so for a young launch they are the few from the leader's on.
func (f *processSet) candidates(newest int) []int {
	lowest := 1
	if time.Since(f.began) < 100*time.Millisecond && newest >= f.leader {
		lowest = f.leader
	}
	if lowest == newest {
		return []int{newest}
	}
	proc, err := os.Open("/proc")
	if err != nil {
		return nil
	}
	defer proc.Close()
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

// A stat is the fields of /proc/PID/stat that follow the program's name, which may hold anything.
type stat [][]byte

const (
	statState, statParent, statGroup, statSession = 0, 1, 2, 3
	statThreads, statStartTime, statMemory        = 17, 19, 20
	statEnvStart, statEnvEnd                      = 47, 48
)

func readStat(pid int) stat {
	line, _ := os.ReadFile("/proc/" + strconv.Itoa(pid) + "/stat")
	return bytes.Fields(line[bytes.LastIndexByte(line, ')')+1:])
}

func (s stat) number(field int) int {
	if field >= len(s) {
		return 0
	}
	n, _ := strconv.Atoi(string(s[field]))
	return n
}

func readStatus(pid int) (_ status, running bool) {
	s := readStat(pid)
	if len(s) <= statStartTime {
		return status{}, false
	}
	state := s[statState][0]
	dead := state == 'X' || state == 'Z' && s.number(statThreads) <= 1
	return status{pid, s.number(statParent), s.number(statGroup), s.number(statSession), string(s[statStartTime])}, !dead
}
