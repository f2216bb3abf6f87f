//go:build unix

package process

import (
	"os"
	"os/signal"
	"syscall"

	"golang.org/x/sys/unix"
	"golang.org/x/term"
)

// resetModes undoes what a full-screen program sets, and is harmless if it set
// nothing: the other screen, the scrolling region, mouse and focus reports,
// bracketed paste, key encodings, colours, line drawing and a hidden cursor.
const resetModes = "\x1b7\x1b[?1049l\x1b7\x1b[r\x1b8\x1b[?1000l\x1b[?1002l\x1b[?1003l\x1b[?1006l\x1b[?1004l\x1b[?2004l" +
	"\x1b[?1l\x1b>\x1b[>4m\x1b[<u\x1b[4l\x1b[?7h\x1b[m\x1b(B\x1b[?25h"

// A job does for an attached program what a shell does for a command: it
// passes on signals, lends it the terminal, and follows it into suspension.
type job struct {
	tty    *os.File    // nil without a controlling terminal
	screen *os.File    // standard output, if that is a terminal
	modes  *term.State // as they were when the terminal was first lent
	// wanted is set once the program is known to need the terminal, and lent
	// while it has it. In a pipeline the terminal may be another command's, so
	// there the program gets it only when it stops because it needs it.
	wanted, lent bool

	signals        chan os.Signal
	stops          chan syscall.Signal
	quit, finished chan struct{}
	relaying       bool
}

func newJob(spec Spec, attr *syscall.SysProcAttr) *job {
	j := &job{
		signals: make(chan os.Signal, 16), stops: make(chan syscall.Signal),
		quit: make(chan struct{}), finished: make(chan struct{}),
	}
	notify(j.signals, unix.SIGHUP, unix.SIGINT, unix.SIGQUIT, unix.SIGTERM, unix.SIGUSR1, unix.SIGUSR2, unix.SIGWINCH, unix.SIGTSTP, unix.SIGCONT)
	j.tty, _ = os.OpenFile("/dev/tty", os.O_RDWR, 0)
	if j.tty == nil {
		return j
	}
	if IsTerminal(spec.Stdout) {
		j.screen = spec.Stdout
	}
	j.wanted = j.screen != nil && IsTerminal(spec.Stdin)
	if j.wanted && j.inForeground() {
		j.modes, _ = term.GetState(j.fd())
		attr.Foreground, attr.Ctty, j.lent = true, j.fd(), true
	}
	return j
}

func notify(to chan<- os.Signal, signals ...os.Signal) {
	for _, sig := range signals {
		if !signal.Ignored(sig) { // under nohup the program is to ignore it too
			signal.Notify(to, sig)
		}
	}
}

func mendScreen(screen *os.File) {
	if os.Getenv("TERM") != "dumb" {
		_, _ = screen.WriteString(resetModes)
	}
}

func (j *job) fd() int { return int(j.tty.Fd()) }

func (j *job) inForeground() bool {
	group, err := unix.IoctlGetInt(j.fd(), unix.TIOCGPGRP)
	return err == nil && group == syscall.Getpgrp()
}

func (j *job) relay(group int) {
	defer close(j.finished)
	for {
		select {
		case <-j.quit:
			return
		case sig := <-j.signals:
			if sig == unix.SIGCONT {
				j.resume(group)
			} else {
				_ = unix.Kill(-group, sig.(syscall.Signal)) // it may have ended
			}
		case sig := <-j.stops:
			j.stopped(group, sig)
		}
	}
}

func (j *job) stopped(group int, sig syscall.Signal) {
	needsTerminal := sig == unix.SIGTTIN || sig == unix.SIGTTOU
	if j.tty == nil || sig == unix.SIGSTOP && !j.lent {
		return // whoever stopped it will continue it
	}
	j.wanted = j.wanted || needsTerminal
	if needsTerminal && j.inForeground() {
		j.resume(group)
		return
	}
	if session, _ := unix.Getsid(0); session == syscall.Getpgrp() {
		if !needsTerminal { // no shell is there to bring it back
			j.resume(group)
		}
		return
	}
	j.takeBack()
	_ = unix.Kill(0, unix.SIGSTOP) // the shell's SIGCONT leads to resume
}

func (j *job) resume(group int) {
	if j.wanted && j.inForeground() {
		if j.modes == nil {
			j.modes, _ = term.GetState(j.fd())
		}
		j.lent = unix.IoctlSetPointerInt(j.fd(), unix.TIOCSPGRP, group) == nil
	}
	_ = unix.Kill(-group, unix.SIGCONT)
}

func (j *job) takeBack() {
	if j.lent {
		signal.Ignore(unix.SIGTTOU) // the next call raises it in a background process
		_ = unix.IoctlSetPointerInt(j.fd(), unix.TIOCSPGRP, syscall.Getpgrp())
		j.lent = false
	}
}

// close leaves the terminal as it was, even if the program crashed. It reports whether the program had it.
func (j *job) close(failed bool) (wasLent bool) {
	close(j.quit)
	if j.relaying {
		<-j.finished
	}
	signal.Stop(j.signals)
	if j.tty == nil {
		return false
	}
	defer j.tty.Close()
	if !j.lent {
		return false
	}
	j.takeBack()
	if j.modes != nil {
		_ = term.Restore(j.fd(), j.modes) // fails only after a hang-up
	}
	if failed && j.screen != nil {
		mendScreen(j.screen)
	}
	return true
}
