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
	if err = errors.Join(err, t.Resize(width, height), eraseWholeCharacters(int(program.Fd()))); err != nil {
		t.HangUp()
		t.Close()
		return nil, err
	}
	return t, nil
}

func eraseWholeCharacters(fd int) error {
	modes, err := unix.IoctlGetTermios(fd, getModes)
	if err != nil {
		return err
	}
	modes.Iflag |= unix.IUTF8
	return unix.IoctlSetTermios(fd, setModes, modes)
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
