// Package textfile reads text as people really save it: with or without a byte
// order mark, in any Unicode form or a named code page, with any line ending.
// Of this project, it may import only ism/api.
package textfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strings"
	"unicode/utf8"

	"github.com/icp/icp/ism/api"
)

// ErrNotUTF8 is in the chain of Decode's error when the text is probably in a
// code page, so that naming one would help.
var ErrNotUTF8 = errors.New("not UTF-8")

// Read returns the bytes of a file or pipe that holds at most limit of them.
func Read(path string, limit int64) ([]byte, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, readError(path, err)
	}
	defer f.Close()
	info, err := f.Stat()
	if err != nil {
		return nil, readError(path, err)
	}
	if info.IsDir() {
		return nil, api.NewError(api.Invalid, "textfile.folder_not_file", "%s is a folder, not a file", path).WithHint("Name a file inside it.")
	}
	var data bytes.Buffer
	if info.Size() <= limit {
		data.Grow(int(info.Size()) + bytes.MinRead)
		if _, err := data.ReadFrom(io.LimitReader(f, limit+1)); err != nil {
			return nil, readError(path, err)
		}
	}
	if max(info.Size(), int64(data.Len())) > limit {
		return nil, api.NewError(api.Invalid, "textfile.larger_than_limit", "%s is larger than the limit of %s", path, size(limit)).
			WithHint("Check that it is the right file.")
	}
	return data.Bytes(), nil
}

func readError(path string, err error) error {
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return api.NewError(api.Invalid, "textfile.no_file", "there is no file %s", path).WithHint("Check its name and folder.")
	case errors.Is(err, fs.ErrPermission):
		return api.NewError(api.Invalid, "textfile.account_may_not_read", "this account may not read %s", path).
			WithHint("Check the file's permissions.")
	}
	if e, ok := errors.AsType[*fs.PathError](err); ok {
		err = e.Err
	}
	return api.NewError(api.Failed, "textfile.cannot_read", "cannot read %s: %v", path, err)
}

func size(n int64) string {
	switch {
	case n > 0 && n%(1<<20) == 0:
		return fmt.Sprintf("%d MiB", n>>20)
	case n > 0 && n%(1<<10) == 0:
		return fmt.Sprintf("%d KiB", n>>10)
	}
	return fmt.Sprintf("%d bytes", n)
}

// Decode returns data as UTF-8 with "\n" line endings, less any byte order
// mark and closing ctrl+Z. Text that shows itself to be Unicode, by a mark or
// by the zero bytes of UTF-16 and UTF-32, is read as such. Other text is read
// in the named encoding, or as UTF-8 if that is empty: a code page is never
// guessed, and no character is ever replaced.
//
// An error in the text is a *LineError, whose message starts "line 3: ".
func Decode(data []byte, encoding string) (string, error) {
	decode, err := lookup(encoding)
	if err != nil {
		return "", err
	}
	if marked, ok := detect(data); ok {
		decode = marked
	}
	text, fault := decode(data)
	if before, _, found := strings.Cut(text, "\x00"); found {
		text, fault = before, notText()
	}
	if strings.Contains(text, "\r") {
		text = strings.ReplaceAll(strings.ReplaceAll(text, "\r\n", "\n"), "\r", "\n")
	}
	if fault != nil {
		return "", &LineError{Line: strings.Count(text, "\n") + 1, Err: fault}
	}
	return strings.TrimRight(strings.TrimLeft(text, "\ufeff"), "\x1a"), nil
}

// A LineError is a fault on one line of a text. It wraps an *api.Error.
type LineError struct {
	Line int
	Err  error
}

func (e *LineError) Error() string { return fmt.Sprintf("line %d: %v", e.Line, e.Err) }
func (e *LineError) Unwrap() error { return e.Err }

// In returns an error of Decode as one that starts "name:3: ".
func In(name string, err error) error {
	if e, ok := errors.AsType[*LineError](err); ok {
		return fmt.Errorf("%s:%d: %w", name, e.Line, e.Err)
	}
	return fmt.Errorf("%s: %w", name, err)
}

// A decoder returns the text up to the first fault, and that fault.
type decoder func(data []byte) (string, error)

func decodeUTF8(data []byte) (string, error) {
	if utf8.Valid(data) {
		return string(data), nil
	}
	if bytes.IndexByte(data, 0) >= 0 {
		return "", notText()
	}
	good := 0
	for {
		r, n := utf8.DecodeRune(data[good:])
		if r == utf8.RuneError && n <= 1 {
			break
		}
		good += n
	}
	return string(data[:good]), notUTF8{api.NewError(api.Invalid, "textfile.text_not_utf", "the text is not UTF-8").
		WithHint("Save the file again with the encoding UTF-8.")}
}

type notUTF8 struct{ error }

func (e notUTF8) Unwrap() []error { return []error{e.error, ErrNotUTF8} }

func notText() error {
	return api.NewError(api.Invalid, "textfile.file_not_plain_text", "the file is not plain text").
		WithHint("Check that it is the right file, and save it as text with the encoding UTF-8.")
}
