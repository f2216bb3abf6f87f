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

// cleanupVariable turns any program that links this package into a cleanup
// process. It holds the launcher's process ID and the path of its journal.
const cleanupVariable = "ICP_GUARD"

func init() {
	pid, dir, found := strings.Cut(os.Getenv(cleanupVariable), " ")
	launcher, err := strconv.Atoi(pid)
	if !found || err != nil {
		return
	}
	if written, _ := io.Copy(io.Discard, os.Stdin); written == 0 {
		process.AwaitParent(launcher)
		launchJournal(dir).sweepAfter(launcher)
	}
	os.Exit(0)
}

// sweepAfter sweeps until no launch of a dead launcher is left. One sweep is
// not enough: it skips an entry that another icp has locked briefly to read it.
func (j launchJournal) sweepAfter(launcher int) {
	const tries, pause = 200, 50 * time.Millisecond
	left := func(file os.DirEntry) bool {
		data, _ := os.ReadFile(filepath.Join(string(j), file.Name()))
		e := parseEntry(data)
		return e != nil && e.Launcher == launcher && e.Exit == nil
	}
	for range tries {
		j.sweep(launcher)
		if files, _ := os.ReadDir(string(j)); !slices.ContainsFunc(files, left) {
			return
		}
		time.Sleep(pause)
	}
}

// A cleanupProcess sweeps the journal when the launcher dies, however it dies.
// It knows that the launcher has died when its standard input closes and
// nothing was written to it.
type cleanupProcess struct {
	mu    sync.Mutex
	stdin *os.File // nil while the process is not running
}

// start starts the process, unless it is running.
func (c *cleanupProcess) start(j launchJournal) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.stdin != nil {
		return nil
	}
	cmd, stdin, err := process.StartCleanup(cleanupVariable + "=" + strconv.Itoa(os.Getpid()) + " " + string(j))
	if err != nil {
		return api.NewError(api.Failed, "launcher.cannot_start_process_clears_up",
			"cannot start the process that clears up if icp is killed: %v", err).
			WithHint("Close some programs and try again.")
	}
	c.stdin = stdin
	go func() {
		_ = cmd.Wait() // however it ended, the next launch needs another
		c.mu.Lock()
		defer c.mu.Unlock()
		if c.stdin == stdin {
			c.stdin = nil
			stdin.Close()
		}
	}()
	return nil
}

func (c *cleanupProcess) stop() {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.stdin != nil {
		_, _ = c.stdin.WriteString("\n") // fails only if it is gone already
		c.stdin.Close()
		c.stdin = nil
	}
}
