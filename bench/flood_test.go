//go:build linux

package main

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/internal/testkit/termtest"
	"github.com/icp/icp/internal/testkit/testenv"
)

const (
	floodBytes  = 8 << 20
	floodRounds = 5
	echoRounds  = 60
	// floodScript shows each file whose name is typed, and then the word that follows the name.
	floodScript = `echo ready; while read file word; do cat "$file"; echo "end of $word"; done`
)

// A host runs floodScript on a terminal of its own, and shows it on one of 120 by 40.
type host struct {
	*termtest.Terminal
	pids []int
}

func (h host) processorTime(b *testing.B) (total time.Duration) {
	for _, pid := range h.pids {
		total += processorTime(b, pid)
	}
	return total
}

func inPanel(b *testing.B) host {
	h := newHome(b)
	h.addTool(b, "/bin/sh", "-c", floodScript)
	cmd := h.command()
	panel := termtest.Start(b, cmd)
	panel.Resize(120, 40)
	panel.WaitFor("User name")
	panel.Type(userName(1), termtest.Enter, planttest.Password, termtest.Enter)
	panel.WaitFor("The tool")
	panel.Type(termtest.Enter)
	panel.WaitFor("ready")
	return host{panel, []int{cmd.Process.Pid}}
}

func inTmux(b *testing.B) host {
	program, dir := testenv.Program(b, "tmux"), b.TempDir()
	tmux := func(args ...string) *exec.Cmd {
		return exec.Command(program, append([]string{"-u", "-S", filepath.Join(dir, "socket"), "-f", os.DevNull}, args...)...)
	}
	client := tmux("start-server", ";", "set", "-g", "history-limit", "10000", ";", "new-session", "/bin/sh", "-c", floodScript)
	term := termtest.Start(b, client)
	term.Resize(120, 40)
	term.WaitFor("ready")
	b.Cleanup(func() { run(b, tmux("kill-server")) })
	return host{term, []int{client.Process.Pid, must(strconv.Atoi(strings.TrimSpace(run(b, tmux("display", "-p", "#{pid}")))))(b)}}
}

// BenchmarkFlood gives the real panel and a real tmux the same output in turn.
func BenchmarkFlood(b *testing.B) {
	hosts := map[string]host{"icp": inPanel(b), "tmux": inTmux(b)}
	figures := map[string][]float64{}
	file := filepath.Join(b.TempDir(), "flood")
	for kind, line := range map[string]string{
		"plain":    "2026-12-21 06:00:00 unit %d active power 182.4 MW, head 96.2 m\n",
		"coloured": "\x1b[2m2026-12-21 06:00:00\x1b[m \x1b[32munit %d\x1b[m active power \x1b[1;38;5;208m182.4\x1b[m MW\n",
		"Chinese":  "2026-12-21 06:00:00 %d号机组 有功功率 182.4 兆瓦，水头 96.2 米\n",
	} {
		var output []byte
		for i := 0; len(output) < floodBytes; i++ {
			output = fmt.Appendf(output, line, i)
		}
		check(b, os.WriteFile(file, output, 0o600))
		for round := range floodRounds {
			for name, h := range hosts {
				word, before := fmt.Sprint(kind, round), h.processorTime(b)
				h.Type(file, " ", word, termtest.Enter)
				h.WaitFor("end of " + word)
				figures[name+"-"+kind] = append(figures[name+"-"+kind], float64(h.processorTime(b)-before)/float64(time.Millisecond))
			}
		}
	}
	for name, h := range hosts {
		for round := range echoRounds {
			time.Sleep(userPause + time.Duration(round)*time.Millisecond/3) // so that keys fall anywhere between two frames
			figures[name+"-echo"] = append(figures[name+"-echo"], milliseconds(func() { h.Type("~"); h.WaitFor(strings.Repeat("~", round+1)) }))
		}
	}

	panel := hosts["icp"]
	panel.Type(termtest.Ctrl('u'), strings.Repeat(file+" again"+termtest.Enter, 30))
	for range floodRounds {
		panel.WaitFor("2026-12-21")
		figures["menu"] = append(figures["menu"], milliseconds(func() { panel.Type(termtest.F12); panel.WaitFor("My session") }))
		panel.Type(termtest.Enter)
	}
	for name, all := range figures {
		b.ReportMetric(median(all), name+"-ms")
	}
	b.ReportMetric(0, "ns/op")
}
