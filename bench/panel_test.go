//go:build linux

package main

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime/debug"
	"syscall"
	"testing"
	"time"

	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/internal/testkit/termtest"
)

const (
	signInRounds = 31
	enterRounds  = 100
	// No event ends these: what is measured is a panel that has been left alone.
	// userPause is how long a person takes between two things that they do.
	userPause = 50 * time.Millisecond
	idling    = 30 * time.Second
)

// BenchmarkOpenPanel works the real panel on a pseudo-terminal, with an embedded store.
func BenchmarkOpenPanel(b *testing.B) {
	// The program has started once it opens this pipe.
	h, pipe := newHome(b), filepath.Join(b.TempDir(), "started")
	check(b, syscall.Mkfifo(pipe, 0o600))
	h.addTool(b, "/bin/cat", pipe)
	started := func() { check(b, must(os.OpenFile(pipe, os.O_WRONLY, 0))(b).Close()) }

	var panel *termtest.Terminal
	var cmd *exec.Cmd
	var signIns, hashes, enters, starts []float64
	for range signInRounds {
		if panel != nil {
			check(b, cmd.Process.Signal(os.Interrupt))
			panel.Wait()
		}
		debug.FreeOSMemory() // a panel that has waited holds none for the hash either
		hashes = append(hashes, milliseconds(func() { passwordHash(64<<10, 3, 4) }))
		cmd = h.command()
		panel = termtest.Start(b, cmd)
		panel.WaitFor("User name")
		panel.Type(userName(1), termtest.Enter, planttest.Password)
		time.Sleep(10 * userPause)
		signIns = append(signIns, milliseconds(func() { panel.Type(termtest.Enter); panel.WaitFor("The tool") }))
	}

	time.Sleep(5 * time.Second)
	before := processorTime(b, cmd.Process.Pid)
	time.Sleep(idling)
	b.ReportMetric(100*float64(processorTime(b, cmd.Process.Pid)-before)/float64(idling), "idle-%")
	b.ReportMetric(statusMiB(b, cmd.Process.Pid, "VmRSS"), "idle-MiB")

	for range enterRounds {
		enters = append(enters, milliseconds(func() { panel.Type(termtest.Enter); started() }))
		panel.WaitFor("The tool has ended.")
		panel.Type(termtest.Home) // any key clears that, so that the next round waits for its own
		panel.WaitGone("The tool has ended.")
		bare := exec.Command("/bin/cat", pipe)
		starts = append(starts, milliseconds(func() { check(b, bare.Start()); started() }))
		check(b, bare.Wait())
		time.Sleep(userPause)
	}
	for name, all := range map[string][]float64{"signin": signIns, "hash": hashes, "enter": enters, "start": starts} {
		b.ReportMetric(median(all), name+"-ms")
	}
	b.ReportMetric(0, "ns/op")
}

// processorTime is what all the threads of a process have used.
func processorTime(b *testing.B, pid int) (total time.Duration) {
	for _, path := range must(filepath.Glob(fmt.Sprintf("/proc/%d/task/*/schedstat", pid)))(b) {
		var used time.Duration
		must(fmt.Sscan(string(must(os.ReadFile(path))(b)), &used))(b)
		total += used
	}
	return total
}
