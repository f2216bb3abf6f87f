//go:build unix

package process

import (
	"errors"
	"os"

	"github.com/creack/pty"
	"golang.org/x/sys/unix"
)

// A Terminal is a pseudo-terminal. Reading gives the program's output, and
// writing types to it.
type Terminal struct {
	*os.File
	program *os.File
}

// OpenTerminal returns a Terminal of the given size.
func OpenTerminal(width, height int) (*Terminal, error) {
	ours, program, err := pty.Open()
	if err != nil {
		return nil, err
	}
	defer ours.Close()
	// Close interrupts a read or a write only on a file that never blocked.
	fd, err := unix.FcntlInt(ours.Fd(), unix.F_DUPFD_CLOEXEC, 0)
	if err != nil {
		program.Close()
		return nil, err
	}
	err = unix.SetNonblock(fd, true)
	t := &Terminal{os.NewFile(uintptr(fd), ours.Name()), program}
	if err = errors.Join(err, t.Resize(width, height), t.eraseWholeCharacters(true)); err != nil {
		t.HangUp()
		t.Close()
		return nil, err
	}
	return t, nil
}

// EraseBytes makes Backspace take one byte off a line that is being typed, for a program that does not use UTF-8.
func (t *Terminal) EraseBytes() { _ = t.eraseWholeCharacters(false) } // OpenTerminal has just done the same calls

func (t *Terminal) eraseWholeCharacters(on bool) error {
	modes, err := unix.IoctlGetTermios(int(t.program.Fd()), getModes)
	if err != nil {
		return err
	}
	modes.Iflag &^= unix.IUTF8
	if on {
		modes.Iflag |= unix.IUTF8
	}
	return unix.IoctlSetTermios(int(t.program.Fd()), setModes, modes)
}

// Resize tells the program of a new size.
func (t *Terminal) Resize(width, height int) error {
	conn, err := t.SyscallConn()
	if err != nil {
		return err
	}
	closed := conn.Control(func(fd uintptr) {
		err = unix.IoctlSetWinsize(int(fd), unix.TIOCSWINSZ, &unix.Winsize{Col: uint16(width), Row: uint16(height)})
	})
	return errors.Join(closed, err)
}

// HangUp is called after the program ends. Reading then ends after its last output.
func (t *Terminal) HangUp() { t.program.Close() }
