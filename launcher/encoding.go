package launcher

import (
	"io"
	"runtime"

	"golang.org/x/text/encoding"

	"github.com/icp/icp/internal/text/charset"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/launcher/internal/process"
)

// encodingOf returns that of a launch's terminal, or nil if nothing is to be converted.
// A pseudo-console of Windows gives and takes UTF-8 whatever its program uses.
func encodingOf(granted api.Launch) (encoding.Encoding, error) {
	enc, known := charset.OfTerminal(granted.Encoding)
	if !known {
		return nil, api.NewError(api.Failed, "launcher.unknown_encoding", "%s uses the encoding %.40q, which this workstation does not know", granted.Path, granted.Encoding).
			WithHint("Upgrade icp here.")
	}
	if runtime.GOOS == "windows" {
		return nil, nil
	}
	return enc, nil
}

// A utf8Terminal gives and takes UTF-8, for a program that may use another encoding.
type utf8Terminal struct {
	raw      *process.Terminal
	output   io.Reader
	encoding encoding.Encoding
}

// inUTF8 takes nil for a program that uses UTF-8 too.
func inUTF8(t *process.Terminal, enc encoding.Encoding) utf8Terminal {
	if enc == nil {
		return utf8Terminal{t, t, nil}
	}
	t.EraseBytes()
	return utf8Terminal{t, enc.NewDecoder().Reader(t), enc}
}

func (t utf8Terminal) Read(p []byte) (int, error)     { return t.output.Read(p) }
func (t utf8Terminal) Resize(width, height int) error { return t.raw.Resize(width, height) }
func (t utf8Terminal) Close() error                   { return t.raw.Close() }

// Write takes whole characters.
func (t utf8Terminal) Write(p []byte) (int, error) {
	typed := p
	if t.encoding != nil {
		typed = charset.Encode(t.encoding, p)
	}
	_, err := t.raw.Write(typed)
	return len(p), err
}
