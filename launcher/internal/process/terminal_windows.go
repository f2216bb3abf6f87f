package process

import (
	"errors"
	"os"
	"sync"

	"golang.org/x/sys/windows"
)

// A Terminal is a pseudo-console. Reading gives the program's output, and
// writing types to it.
type Terminal struct {
	input, output *os.File

	mu      sync.Mutex
	console windows.Handle // zero after HangUp
}

// OpenTerminal returns a Terminal of the given size.
func OpenTerminal(width, height int) (*Terminal, error) {
	if windows.NewLazySystemDLL("kernel32.dll").NewProc("CreatePseudoConsole").Find() != nil {
		return nil, errors.New("this Windows has no pseudo-consoles, which came with Windows 10 1809 and Server 2019; use icp run, or window mode")
	}
	keys, input, err := os.Pipe()
	if err != nil {
		return nil, err
	}
	defer keys.Close()
	output, drawn, err := os.Pipe()
	if err != nil {
		input.Close()
		return nil, err
	}
	defer drawn.Close()
	t := &Terminal{input: input, output: output}
	size := windows.Coord{X: int16(width), Y: int16(height)}
	if err := windows.CreatePseudoConsole(size, windows.Handle(keys.Fd()), windows.Handle(drawn.Fd()), 0, &t.console); err != nil {
		t.Close()
		return nil, err
	}
	return t, nil
}

func (t *Terminal) Read(p []byte) (int, error)  { return t.output.Read(p) }
func (t *Terminal) Write(p []byte) (int, error) { return t.input.Write(p) }

// EraseBytes does nothing: a console edits characters.
func (*Terminal) EraseBytes() {}

// Close interrupts a Read or Write.
func (t *Terminal) Close() error { return errors.Join(t.input.Close(), t.output.Close()) }

// Resize tells the program of a new size.
func (t *Terminal) Resize(width, height int) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.console == 0 {
		return os.ErrClosed
	}
	return windows.ResizePseudoConsole(t.console, windows.Coord{X: int16(width), Y: int16(height)})
}

// HangUp is called after the program ends. Reading must go on meanwhile, and then
// ends after its last output.
func (t *Terminal) HangUp() {
	t.mu.Lock()
	console := t.console
	t.console = 0
	t.mu.Unlock()
	go windows.ClosePseudoConsole(console) // it waits until the output is read or closed
}

// wineConsole returns, under Wine alone, a handle that stands for the Input or
// Output of whichever console its holder has. Wine 8 does not give a program on
// a pseudo-console its standard handles.
func wineConsole(stream string) *os.File {
	if windows.NewLazySystemDLL("ntdll.dll").NewProc("wine_get_version").Find() != nil {
		return nil
	}
	file, _ := os.OpenFile(`\\?\GLOBALROOT\Device\ConDrv\`+stream, os.O_RDWR, 0)
	return file
}
