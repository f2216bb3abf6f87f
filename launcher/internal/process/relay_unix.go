//go:build unix

package process

import (
	"io"
	"os"
	"os/signal"
	"sync"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
	"golang.org/x/term"
)

// A Relay gives a program a Terminal of its own that stands in for this process's, so that what passes can be changed.
type Relay struct {
	Terminal *Terminal

	in, out *os.File
	modes   *term.State
	signals chan os.Signal
	quit    chan struct{}
	working sync.WaitGroup
}

// OpenRelay returns nil unless both streams are terminals. Otherwise it puts them into raw mode until Close.
func OpenRelay(in, out *os.File) (*Relay, error) {
	if !IsTerminal(in) || !IsTerminal(out) {
		return nil, nil
	}
	width, height, err := term.GetSize(int(out.Fd()))
	if err != nil {
		return nil, err
	}
	r := &Relay{in: in, out: out, signals: make(chan os.Signal, 16), quit: make(chan struct{})}
	if r.Terminal, err = OpenTerminal(width, height); err != nil {
		return nil, err
	}
	if r.modes, err = term.MakeRaw(int(in.Fd())); err != nil {
		r.Terminal.HangUp()
		r.Terminal.Close()
		return nil, err
	}
	notify(r.signals, unix.SIGHUP, unix.SIGINT, unix.SIGQUIT, unix.SIGTERM, unix.SIGUSR1, unix.SIGUSR2, unix.SIGWINCH)
	return r, nil
}

// Follow passes on this process's signals and its terminal's size to p, and writes what is typed to keys.
func (r *Relay) Follow(p *Process, keys io.Writer) {
	r.working.Go(func() { r.passKeys(keys) })
	r.working.Go(func() {
		for {
			select {
			case <-r.quit:
				return
			case sig := <-r.signals:
				if sig != unix.SIGWINCH {
					_ = unix.Kill(-p.pid, sig.(syscall.Signal)) // it may have ended
				} else if width, height, err := term.GetSize(int(r.out.Fd())); err == nil {
					_ = r.Terminal.Resize(width, height)
				}
			}
		}
	})
}

// passKeys never waits in a read, which would take a key from whoever has the terminal next.
// It writes all that has come in one piece, so that a character is not cut in two.
func (r *Relay) passKeys(keys io.Writer) {
	buffer := make([]byte, 4096)
	for !r.closing() {
		var typed []byte
		for wait := 50 * time.Millisecond; r.readable(wait) && !r.closing(); wait = 0 {
			n, err := r.in.Read(buffer)
			if err != nil {
				return
			}
			typed = append(typed, buffer[:n]...)
		}
		if len(typed) > 0 {
			_, _ = keys.Write(typed) // fails only if the program has just ended
		}
	}
}

func (r *Relay) closing() bool {
	select {
	case <-r.quit:
		return true
	default:
		return false
	}
}

func (r *Relay) readable(within time.Duration) bool {
	var set unix.FdSet
	set.Set(int(r.in.Fd()))
	n, _ := unix.Select(int(r.in.Fd())+1, &set, nil, nil, new(unix.NsecToTimeval(within.Nanoseconds()))) // a signal counts as no key
	return n > 0
}

// Close leaves the terminal as it was. Call it after closing Terminal.
func (r *Relay) Close(failed bool) {
	close(r.quit)
	r.working.Wait()
	signal.Stop(r.signals)
	_ = term.Restore(int(r.in.Fd()), r.modes) // fails only after a hang-up
	if failed {
		mendScreen(r.out)
	}
}
