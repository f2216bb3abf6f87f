package cli

import (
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

func isTerminal(f *os.File) bool { return term.IsTerminal(int(f.Fd())) }

// interactive reports whether there is a person to ask, even if standard input
// carries data.
func (e *env) interactive() bool { return isTerminal(e.stdin) || isTerminal(e.stderr) }

// ask reads a line from the terminal.
func (e *env) ask(prompt string, secret bool) (string, error) {
	return e.askUntil(context.Background(), prompt, secret)
}

var errCancelled = errors.New("cancelled")

func isCancelled(err error) bool { return errors.Is(err, errCancelled) }

// askUntil is ask, but gives up when ctx ends, and leaves no read under way.
func (e *env) askUntil(ctx context.Context, prompt string, secret bool) (answer string, err error) {
	in, out := e.stdin, e.stderr
	if !isTerminal(in) || !isTerminal(out) {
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
	}{byteReader{keys}, out}, prompt)
	if secret {
		answer, err = editor.ReadPassword(prompt)
	} else {
		answer, err = editor.ReadLine()
	}
	if errors.Is(err, io.EOF) || err != nil && ctx.Err() != nil {
		_, _ = io.WriteString(out, "\r\n")
		return "", errCancelled
	}
	return answer, err
}

// byteReader reads no further than it must, leaving the rest for the next reader.
type byteReader struct{ io.Reader }

func (r byteReader) Read(p []byte) (int, error) { return r.Reader.Read(p[:min(len(p), 1)]) }

// askTwice reads a new secret.
func (e *env) askTwice(what string) (string, error) {
	first, err := e.ask(what+": ", true)
	if err != nil {
		return "", err
	}
	second, err := e.ask(what+" again: ", true)
	if err == nil && first != second {
		err = api.Errorf(api.Invalid, "the two entries differ")
	}
	return first, err
}

// readLine reads a secret's line, less its ending and any byte order mark,
// which PowerShell adds to a pipe.
func readLine(r io.Reader, what string) (string, error) {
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

// password reads a password from standard input, or asks for it: twice if it is new.
func (e *env) password(fromStdin bool, what string, isNew bool) (string, error) {
	switch {
	case fromStdin && !isTerminal(e.stdin):
		return readLine(e.stdin, strings.ToLower(what))
	case !e.interactive():
		return "", api.Errorf(api.Invalid, "there is no terminal to ask for the password on").WithHint("Pass it with --password-stdin.")
	case isNew && !fromStdin:
		return e.askTwice(what)
	}
	return e.ask(what+": ", true)
}

// passphrase returns the passphrase of the master key.
func (e *env) passphrase(isNew bool) (string, error) {
	if e.typedPassphrase != "" {
		return e.typedPassphrase, nil
	}
	variable := "ICP_PASSPHRASE_FILE"
	if isNew && os.Getenv("ICP_NEW_PASSPHRASE_FILE") != "" {
		variable = "ICP_NEW_PASSPHRASE_FILE"
	}
	if name := os.Getenv(variable); name != "" {
		f, err := os.Open(name)
		if err != nil {
			return "", api.Errorf(api.Unavailable, "%s cannot be read: %v", variable, err)
		}
		defer f.Close()
		return readLine(f, "passphrase")
	}
	switch {
	case !e.interactive():
		return "", api.Errorf(api.Unavailable, "the store's key is behind a passphrase, and there is no terminal to ask on").
			WithHint("Name a file or pipe that holds it in ICP_PASSPHRASE_FILE.")
	case isNew:
		return e.askTwice("New store passphrase")
	}
	return e.ask("Store passphrase: ", true)
}

// readInput reads a file, or standard input for "-".
func (e *env) readInput(path string, limit int64) (name string, data []byte, err error) {
	if path != "-" {
		data, err = textfile.Read(path, limit)
		return path, data, err
	}
	if data, err = io.ReadAll(io.LimitReader(e.stdin, limit+1)); err == nil && int64(len(data)) > limit {
		err = api.Errorf(api.Invalid, "standard input is larger than %d MiB", limit>>20)
	}
	return "standard input", data, err
}

// readText is readInput for text, in whichever encoding.
func (e *env) readText(path string, limit int64) (name, text string, err error) {
	name, data, err := e.readInput(path, limit)
	if err != nil {
		return name, "", err
	}
	if text, err = textfile.Decode(data, ""); err != nil {
		return name, "", textfile.In(name, err)
	}
	return name, text, nil
}
