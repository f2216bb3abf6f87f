package launcher

import (
	"io"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/launcher/internal/process"
)

// guardVariable turns any program that links this package into a guard. It
// holds the launcher's process ID and its ledger.
const guardVariable = "ICP_GUARD"

func init() {
	pid, dir, found := strings.Cut(os.Getenv(guardVariable), " ")
	launcher, err := strconv.Atoi(pid)
	if !found || err != nil {
		return
	}
	if dismissed, _ := io.Copy(io.Discard, os.Stdin); dismissed == 0 {
		process.AwaitParent(launcher)
		ledger(dir).sweepAfter(launcher)
	}
	os.Exit(0)
}

// sweepAfter sweeps until no launch of a dead launcher is left. A sweep passes
// over an entry that another icp has locked for a moment, to see what it is.
func (d ledger) sweepAfter(launcher int) {
	const tries, pause = 200, 50 * time.Millisecond
	left := func(file os.DirEntry) bool {
		data, _ := os.ReadFile(filepath.Join(string(d), file.Name()))
		e := parseEntry(data)
		return e != nil && e.Launcher == launcher && e.Exit == nil
	}
	for range tries {
		d.sweep(launcher)
		if files, _ := os.ReadDir(string(d)); !slices.ContainsFunc(files, left) {
			return
		}
		time.Sleep(pause)
	}
}

// A guard is a process that sweeps the ledger when the launcher dies, however
// it dies. It learns of that when its standard input closes without a word.
type guard struct {
	mu   sync.Mutex
	line *os.File // nil while there is no guard
}

// post starts the guard, unless it is running.
func (g *guard) post(d ledger) error {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.line != nil {
		return nil
	}
	cmd, line, err := process.StartGuard(guardVariable + "=" + strconv.Itoa(os.Getpid()) + " " + string(d))
	if err != nil {
		return api.Errorf(api.Failed, "cannot start the process that clears up if icp is killed: %v", err).
			WithHint("Close some programs and try again.")
	}
	g.line = line
	go func() {
		_ = cmd.Wait() // however it ended, the next launch needs another
		g.mu.Lock()
		defer g.mu.Unlock()
		if g.line == line {
			g.line = nil
			line.Close()
		}
	}()
	return nil
}

func (g *guard) dismiss() {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.line != nil {
		_, _ = g.line.WriteString("\n") // fails only if it is gone already
		g.line.Close()
		g.line = nil
	}
}
