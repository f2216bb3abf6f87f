// Package termtest drives a program on a real pseudo-terminal, as a person
// would: it types, and waits until the screen shows something.
// It imports nothing of this project.
package termtest

import (
	"errors"
	"io"
	"os"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/charmbracelet/x/ansi"
	"github.com/charmbracelet/x/vt"
	"github.com/creack/pty"
)

// Keys, as an xterm sends them.
const (
	Enter = "\r"
	Tab   = "\t"
	// Esc is spelt as terminals with an unambiguous keyboard protocol do. A
	// bare escape byte would read as Alt with whatever is typed next.
	Esc      = "\x1b[27u"
	Up       = "\x1b[A"
	Down     = "\x1b[B"
	Right    = "\x1b[C"
	Left     = "\x1b[D"
	Home     = "\x1b[H"
	End      = "\x1b[F"
	PageDown = "\x1b[6~"
	F12      = "\x1b[24~"
	ShiftF12 = "\x1b[24;2~"

	CtrlF12     = "\x1b[24;5~"
	ShiftPageUp = "\x1b[5;2~"
	WheelUp     = "\x1b[<64;1;1M"
	WheelDown   = "\x1b[<65;1;1M"
)

// Ctrl returns a letter typed with the control key.
func Ctrl(letter byte) string { return string(rune(letter & 0x1f)) }

// Paste returns text as a terminal pastes it.
func Paste(text string) string { return ansi.BracketedPasteStart + text + ansi.BracketedPasteEnd }

// waitTimeout is how long a screen may take on a machine that is very busy.
const waitTimeout = 60 * time.Second

// A Terminal is a running program's screen and keyboard.
type Terminal struct {
	t      testing.TB
	cmd    *exec.Cmd
	pty    *os.File
	exited chan struct{} // closed when the program has ended and all it wrote is on the screen

	mu      sync.Mutex
	screen  *vt.Emulator
	modes   map[ansi.Mode]bool
	changed chan struct{} // closed and replaced at each write
}

// Start runs cmd on a terminal of 80 columns and 24 rows, and kills it when
// the test ends. Where there are no pseudo-terminals the test is skipped.
func Start(t testing.TB, cmd *exec.Cmd) *Terminal {
	t.Helper()
	return start(t, cmd, "xterm-256color")
}

// StartOnConsole is Start on a Linux console, which has no second screen.
func StartOnConsole(t testing.TB, cmd *exec.Cmd) *Terminal {
	t.Helper()
	return start(t, cmd, "linux")
}

func start(t testing.TB, cmd *exec.Cmd, kind string) *Terminal {
	t.Helper()
	cmd.Env = append(cmd.Environ(), "TERM="+kind)
	file, err := pty.StartWithSize(cmd, &pty.Winsize{Cols: 80, Rows: 24})
	if errors.Is(err, pty.ErrUnsupported) {
		t.Skip("this system has no pseudo-terminals")
	} else if err != nil {
		t.Fatal(err)
	}
	term := &Terminal{
		t: t, cmd: cmd, pty: file, exited: make(chan struct{}),
		screen: vt.NewEmulator(80, 24), modes: map[ansi.Mode]bool{}, changed: make(chan struct{}),
	}
	term.screen.SetCallbacks(vt.Callbacks{
		EnableMode:  func(mode ansi.Mode) { term.modes[mode] = true },
		DisableMode: func(mode ansi.Mode) { term.modes[mode] = false },
	})
	if kind == "linux" {
		for _, final := range "hl" {
			term.screen.RegisterCsiHandler(ansi.Command('?', 0, byte(final)), func(params ansi.Params) bool {
				mode, _, _ := params.Param(0, 0)
				return mode == ansi.ModeAltScreenSaveCursor.Mode()
			})
		}
	}
	// Naming the mode makes the emulator report that it supports it, so that the
	// panel marks where each frame starts and ends.
	_, _ = term.screen.WriteString(ansi.ResetModeSynchronizedOutput)
	go term.answer()
	go term.display()
	t.Cleanup(func() {
		_ = cmd.Process.Kill()
		_ = file.Close()
		<-term.exited
	})
	return term
}

// answer passes on the emulator's replies to queries. Unread, they would block it.
func (term *Terminal) answer() {
	_, _ = io.Copy(term.pty, term.screen)
	_, _ = io.Copy(io.Discard, term.screen)
}

func (term *Terminal) display() {
	defer close(term.exited)
	buf := make([]byte, 32<<10)
	for {
		n, err := term.pty.Read(buf)
		term.mu.Lock()
		_, _ = term.screen.Write(buf[:n])
		close(term.changed)
		term.changed = make(chan struct{})
		term.mu.Unlock()
		if err != nil {
			_ = term.cmd.Wait()
			_ = term.screen.InputPipe().(io.Closer).Close()
			return
		}
	}
}

// Type sends text and keys.
func (term *Terminal) Type(keys ...string) {
	term.t.Helper()
	if _, err := term.pty.WriteString(strings.Join(keys, "")); err != nil {
		term.t.Fatalf("typing: %v\n%s", err, term.Screen())
	}
}

// Screen returns the text on the screen.
func (term *Terminal) Screen() string {
	term.mu.Lock()
	defer term.mu.Unlock()
	return term.screen.String()
}

// Mode reports whether a terminal mode is set, such as ansi.ModeAltScreenSaveCursor.
func (term *Terminal) Mode(mode ansi.Mode) bool {
	term.mu.Lock()
	defer term.mu.Unlock()
	return term.modes[mode]
}

// Until waits for a screen that satisfies ok, and returns it. What describes it, for the failure.
func (term *Terminal) Until(what string, ok func(screen string) bool) string {
	term.t.Helper()
	timeout := time.After(waitTimeout)
	for ended := false; ; {
		term.mu.Lock()
		screen, changed, halfDrawn := term.screen.String(), term.changed, term.modes[ansi.ModeSynchronizedOutput]
		term.mu.Unlock()
		if (!halfDrawn || ended) && ok(screen) {
			return screen
		}
		if ended {
			term.t.Fatalf("the program ended before the screen showed %s:\n%s", what, screen)
		}
		select {
		case <-changed:
		case <-term.exited:
			ended = true
		case <-timeout:
			term.t.Fatalf("the screen never showed %s:\n%s", what, screen)
		}
	}
}

// WaitFor waits until the screen shows all the texts at once, and returns it.
func (term *Terminal) WaitFor(texts ...string) string {
	term.t.Helper()
	return term.Until("“"+strings.Join(texts, "”, “")+"”", func(screen string) bool {
		return !slices.ContainsFunc(texts, func(text string) bool { return !strings.Contains(screen, text) })
	})
}

// WaitGone waits until the screen does not show the text, and returns it.
func (term *Terminal) WaitGone(text string) string {
	term.t.Helper()
	return term.Until("the last of “"+text+"”", func(screen string) bool { return !strings.Contains(screen, text) })
}

// Resize changes the terminal's size, which signals the program.
func (term *Terminal) Resize(columns, rows int) {
	term.t.Helper()
	term.mu.Lock()
	defer term.mu.Unlock()
	term.screen.Resize(columns, rows)
	if err := pty.Setsize(term.pty, &pty.Winsize{Cols: uint16(columns), Rows: uint16(rows)}); err != nil {
		term.t.Fatal(err)
	}
}

// Wait waits for the program to end, and returns its exit status.
func (term *Terminal) Wait() int {
	term.t.Helper()
	select {
	case <-term.exited:
	case <-time.After(waitTimeout):
		term.t.Fatalf("the program did not end:\n%s", term.Screen())
	}
	return term.cmd.ProcessState.ExitCode()
}
