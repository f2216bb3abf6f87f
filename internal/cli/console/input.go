package console

import (
	"bytes"
	"context"
	"errors"
	"io"
	"os"
	"runtime"
	"strings"

	uv "github.com/charmbracelet/ultraviolet"
	"golang.org/x/term"

	"github.com/icp/icp/internal/text/textfile"
	"github.com/icp/icp/ism/api"
)

// Ask reads a line from the terminal.
func (con *Console) Ask(prompt string, secret bool) (string, error) {
	return con.AskUntil(context.Background(), prompt, secret)
}

// ErrCancelled means that the person declined to answer, or that the context ended.
var ErrCancelled = errors.New("cancelled")

// AskUntil is Ask, but gives up when ctx ends, and leaves no read under way.
func (con *Console) AskUntil(ctx context.Context, prompt string, secret bool) (answer string, err error) {
	in, out := con.Stdin, con.Stderr
	if !IsTerminal(in) || !IsTerminal(out) {
		device, screen := "/dev/tty", "/dev/tty"
		if runtime.GOOS == "windows" {
			device, screen = "CONIN$", "CONOUT$"
		}
		if in, err = os.OpenFile(device, os.O_RDWR, 0); err == nil {
			defer in.Close()
			out, err = os.OpenFile(screen, os.O_RDWR, 0)
		}
		if err != nil {
			return "", api.Errorf(api.Invalid, "there is no terminal to ask on: %v", err)
		}
		defer out.Close()
	}
	// In raw mode ctrl+c is a key, so it cannot leave the terminal without echo.
	state, err := term.MakeRaw(int(in.Fd()))
	if err != nil {
		return "", err
	}
	defer term.Restore(int(in.Fd()), state) //nolint:errcheck // the terminal is gone if this fails
	var keys io.Reader = in
	if ctx.Done() != nil {
		r, err := uv.NewCancelReader(in)
		if err != nil {
			return "", err
		}
		defer r.Close()
		defer context.AfterFunc(ctx, func() { r.Cancel() })()
		keys = r
	}
	editor := term.NewTerminal(struct {
		io.Reader
		io.Writer
	}{interruptNoter{byteReader{keys}, con}, out}, prompt)
	if secret {
		answer, err = editor.ReadPassword(prompt)
	} else {
		answer, err = editor.ReadLine()
	}
	if errors.Is(err, io.EOF) || err != nil && ctx.Err() != nil {
		_, _ = io.WriteString(out, "\r\n")
		return "", ErrCancelled
	}
	return answer, err
}

// byteReader reads no further than it must, leaving the rest for the next reader.
type byteReader struct{ io.Reader }

func (r byteReader) Read(p []byte) (int, error) { return r.Reader.Read(p[:min(len(p), 1)]) }

// An interruptNoter notes Ctrl+C, which the line editor does not tell from Ctrl+D.
type interruptNoter struct {
	io.Reader
	con *Console
}

func (r interruptNoter) Read(p []byte) (int, error) {
	n, err := r.Reader.Read(p)
	if bytes.IndexByte(p[:n], '\x03') >= 0 {
		r.con.Interrupted.Store(true)
	}
	return n, err
}

// AskTwice reads a new secret.
func (con *Console) AskTwice(what string) (string, error) {
	first, err := con.Ask(what+": ", true)
	if err != nil {
		return "", err
	}
	second, err := con.Ask(what+" again: ", true)
	if err == nil && first != second {
		err = api.Errorf(api.Invalid, "the two entries differ")
	}
	return first, err
}

// ReadLine reads a secret's line, without its ending and any byte order mark,
// which PowerShell adds to a pipe.
func ReadLine(r io.Reader, what string) (string, error) {
	const longest = 4096
	var line []byte
	for b := make([]byte, 1); len(line) <= longest+len("\ufeff\r"); line = append(line, b[0]) {
		if _, err := io.ReadFull(r, b); errors.Is(err, io.EOF) || err == nil && b[0] == '\n' {
			text := strings.TrimPrefix(strings.TrimSuffix(string(line), "\r"), "\ufeff")
			if text == "" {
				return "", api.Errorf(api.Invalid, "the line for the %s is empty", what)
			} else if len(text) > longest {
				break
			}
			return text, nil
		} else if err != nil {
			return "", err
		}
	}
	return "", api.Errorf(api.Invalid, "the line for the %s is longer than %d bytes", what, longest)
}

// Password reads a password from standard input, or asks for it: twice if it is new.
func (con *Console) Password(fromStdin bool, what string, isNew bool) (string, error) {
	switch {
	case fromStdin && !IsTerminal(con.Stdin):
		return ReadLine(con.Stdin, strings.ToLower(what))
	case !con.Interactive():
		return "", api.Errorf(api.Invalid, "there is no terminal to ask for the password on").WithHint("Pass it with --password-stdin.")
	case isNew && !fromStdin:
		return con.AskTwice(what)
	}
	return con.Ask(what+": ", true)
}

// ReadInput reads a file, or standard input for "-".
func (con *Console) ReadInput(path string, limit int64) (name string, data []byte, err error) {
	if path != "-" {
		data, err = textfile.Read(path, limit)
		return path, data, err
	}
	data, err = io.ReadAll(io.LimitReader(con.Stdin, limit+1))
	if err == nil && int64(len(data)) > limit {
		err = api.Errorf(api.Invalid, "standard input is larger than %d MiB", limit>>20)
	}
	return "standard input", data, err
}

// ReadText is ReadInput for text, in whichever encoding.
func (con *Console) ReadText(path string, limit int64) (name, text string, err error) {
	name, data, err := con.ReadInput(path, limit)
	if err != nil {
		return name, "", err
	}
	if text, err = textfile.Decode(data, ""); err != nil {
		return name, "", textfile.In(name, err)
	}
	return name, text, nil
}

// MaxListSize is the limit for a list that is read from standard input.
const MaxListSize = 256 << 20
