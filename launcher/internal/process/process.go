// Package process starts a program and ends it with all that it started, in
// each system's own way.
// Of this project, it may import only ism/api.
package process

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"time"

	"golang.org/x/term"

	"github.com/icp/icp/ism/api"
)

// MarkVariable must be in a Spec's Env, with its Mark as the value. It shows
// which launch a process belongs to after it has left its parent and its session.
const MarkVariable = "ICP_LAUNCH"

// StatusKilled is the status of a program that was ended by force.
const StatusKilled = 128 + 9

// A Spec says what to start.
type Spec struct {
	Path      string // absolute
	Args, Env []string
	Dir       string
	SHA256    string // if set, the only executable that may run
	Mark      string
	// A nil stream is the Terminal, or else the null device.
	Stdin, Stdout, Stderr *os.File
	Terminal              *Terminal
	// Attached gives the program this process's terminal and signals until Close.
	Attached bool
	// Mounts are seen by the program and its descendants alone. See CheckMounts.
	Mounts []Mount
}

// IsTerminal reports whether a stream, which may be nil, is a terminal.
func IsTerminal(file *os.File) bool { return file != nil && term.IsTerminal(int(file.Fd())) }

// A Mount shows one folder in place of another.
type Mount struct{ Folder, Over string }

// A Process is a started program with all that it starts in turn.
type Process struct {
	system
	pid    int
	exited chan struct{}
	status int
	// Key is set, by Close, if the first process died of the signal of Ctrl+C or Ctrl+\.
	Key Key
}

// A Key is a signal that a terminal sends for a key.
type Key struct {
	Signal syscall.Signal
	// Lent says that the program had the terminal to itself, so nobody else got the signal.
	Lent bool
}

// PID returns the ID of the first process.
func (p *Process) PID() int { return p.pid }

// Exited is closed when the first process has ended.
func (p *Process) Exited() <-chan struct{} { return p.exited }

// Status waits for the first process, and returns its exit status or 128 plus its signal.
func (p *Process) Status() int {
	<-p.exited
	return p.status
}

// A tree is the processes of one launch.
type tree interface {
	Alive() bool
	askToEnd()
	kill()
}

// End asks whatever still runs to end, and after the grace period kills it.
func (p *Process) End(grace time.Duration) { end(p, grace) }

func end(t tree, grace time.Duration) {
	if !t.Alive() {
		return
	}
	t.askToEnd()
	// The limit is for a process that is stuck in the kernel, or has become another account's.
	began, limit := time.Now(), grace+3*time.Second
	for pause := time.Millisecond; t.Alive() && time.Since(began) < limit; pause = min(2*pause, 40*time.Millisecond) {
		if time.Since(began) >= grace {
			t.kill() // each time, for what was forked since
		}
		time.Sleep(pause)
	}
}

// checkPin reads an open executable and compares it with the pinned hash.
func checkPin(file *os.File, spec Spec) error {
	hash := sha256.New()
	if _, err := io.Copy(hash, file); err != nil {
		return cannotStart(spec, err)
	}
	if found := hex.EncodeToString(hash.Sum(nil)); !strings.EqualFold(found, spec.SHA256) {
		return api.NewError(api.Denied, "launcher.not_program_approved",
			"%s is not the program that was approved: its SHA-256 is %s", spec.Path, found).
			WithHint("If it was updated on purpose, an administrator must update the application's sha256.")
	}
	return nil
}

func cannotStart(spec Spec, err error) error {
	if errors.Is(err, fs.ErrNotExist) {
		return api.NewError(api.NotFound, "launcher.cannot_start",
			"cannot start %s: the interpreter or loader that it names is not on this workstation", spec.Path).
			WithHint("Check a script's first line, and that its lines do not end in CR LF.")
	}
	return api.NewError(api.Failed, "launcher.start_failed", "cannot start %s: %v", spec.Path, err).
		WithHint("Check that it is a program for this system, and that this account may run it. A script needs a #! line.")
}

// StartCleanup runs this executable again, out of reach of signals to this
// process's group and session, with one more variable. It returns the writing
// end of its standard input.
func StartCleanup(variable string) (*exec.Cmd, *os.File, error) {
	cmd, err := cleanupCommand()
	if err != nil {
		return nil, nil, err
	}
	for _, file := range cmd.ExtraFiles {
		defer file.Close()
	}
	r, w, err := os.Pipe()
	if err != nil {
		return nil, nil, err
	}
	defer r.Close()
	cmd.Stdin, cmd.Env = r, append(cmd.Env, variable)
	if err := Apart(cmd.Start); err != nil {
		w.Close()
		return nil, nil, err
	}
	return cmd, w, nil
}
