package launcher

import (
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"github.com/charmbracelet/x/ansi"

	"github.com/icp/icp/internal/client/prompting"
	"github.com/icp/icp/internal/text/plain"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/launcher/internal/process"
	"github.com/icp/icp/launcher/internal/screen"
)

// standardStreams connects a program's input, output and error streams.
type standardStreams interface {
	// environment returns the variables that describe the streams.
	environment(mode api.Mode) map[string]string
	start(p *Program, cmd command) (*process.Process, error)
	// finish is called after the program ends, and returns its last output.
	finish(failed bool) string
	// announce tells the user of a prompt, unless a panel will.
	announce(api.Prompt)
}

// callerStreams are the streams of the command that called Run.
type callerStreams struct {
	Streams
	relay  *process.Relay // nil unless the terminal's text is converted
	output output
}

func (*callerStreams) environment(api.Mode) map[string]string { return nil }

// announce asks for no password: the program has the terminal, and could read it.
func (s *callerStreams) announce(p api.Prompt) {
	if s.Err == nil {
		return
	}
	how := "Answer in your panel, or in another terminal: icp prompt answer "
	if !p.Needs.Reauth {
		how = "They can approve in their panel, or with: icp approval approve "
	}
	fmt.Fprintf(s.Err, "\r\nicp: %s waits for %s.\r\n%s\r\n", plain.Line(p.Title), plain.Line(prompting.Wanted(p)), plain.Line(how+p.ID))
}

func (s *callerStreams) start(p *Program, cmd command) (_ *process.Process, err error) {
	if cmd.encoding != nil {
		if s.relay, err = process.OpenRelay(s.In, s.Out); err != nil {
			return nil, fmt.Errorf("opening a terminal for %s: %w", p.Path, err)
		}
	}
	if s.relay == nil {
		cmd.Stdin, cmd.Stdout, cmd.Stderr, cmd.Attached = s.In, s.Out, s.Err, true
		return cmd.start()
	}
	terminal := inUTF8(s.relay.Terminal, cmd.encoding)
	cmd.Terminal, s.output = terminal.raw, output{source: terminal, hangUp: terminal.raw.HangUp}
	if !process.IsTerminal(s.Err) {
		cmd.Stderr = s.Err
	}
	s.output.copyTo(s.Out)
	started, err := cmd.start()
	if err != nil {
		s.finish(false)
		return nil, err
	}
	s.relay.Follow(started, terminal)
	return started, nil
}

func (s *callerStreams) finish(failed bool) string {
	if s.relay != nil {
		s.output.end()
		s.relay.Close(failed)
	}
	return ""
}

// An output is what a program writes to a terminal or a pipe of the launcher's.
type output struct {
	source  io.ReadCloser
	hangUp  func() // lets source reach its end
	drained chan struct{}
}

func (o *output) copyTo(sink io.Writer) {
	o.drained = make(chan struct{})
	go func() {
		defer close(o.drained)
		_, _ = io.Copy(sink, o.source) // a terminal ends with an error
	}()
}

// end returns when the last of it has been copied.
func (o *output) end() {
	o.hangUp()
	select {
	case <-o.drained:
	case <-time.After(2 * time.Second): // a process that escaped holds the other end
	}
	o.source.Close()
	<-o.drained
}

// capturedStreams are read by the launcher: into a screen for a terminal
// program, and otherwise into a tail.
type capturedStreams struct {
	size    Size
	output  output
	screen  *screen.Screen
	tail    tail
	secrets []string
}

func (*capturedStreams) announce(api.Prompt) {}

func (*capturedStreams) environment(mode api.Mode) map[string]string {
	if mode != api.Terminal {
		return nil
	}
	return map[string]string{"TERM": screen.Term}
}

func (s *capturedStreams) start(p *Program, cmd command) (*process.Process, error) {
	width, height := screen.Fit(s.size.Width, s.size.Height)
	var terminal utf8Terminal
	if p.Mode == api.Terminal {
		opened, err := process.OpenTerminal(width, height)
		if err != nil {
			return nil, fmt.Errorf("opening a terminal for %s: %w", p.Path, err)
		}
		terminal = inUTF8(opened, cmd.encoding)
		cmd.Terminal, s.output = opened, output{source: terminal, hangUp: opened.HangUp}
	} else {
		r, w, err := os.Pipe()
		if err != nil {
			return nil, fmt.Errorf("opening a pipe for %s: %w", p.Path, err)
		}
		cmd.Stdout, cmd.Stderr = w, w
		s.output = output{source: r, hangUp: func() { w.Close() }}
	}
	started, err := cmd.start()

	// A screen takes longer to make than a program to start, and its output can wait.
	var sink io.Writer = &s.tail
	if cmd.Terminal != nil {
		s.screen = screen.New(width, height, terminal, p.signalChange)
		p.screen, sink = s.screen, s.screen
	}
	s.secrets = cmd.secrets
	s.output.copyTo(sink)
	if err != nil {
		s.finish(true)
	}
	return started, err
}

func (s *capturedStreams) finish(bool) string {
	s.output.end()
	text := string(s.tail)
	if s.screen != nil {
		s.screen.Close()
		text = strings.Join(last(s.screen.Transcript(), 4*outputLines), "\n")
	}
	for _, secret := range s.secrets {
		secret = strings.TrimSpace(secret)
		if len(secret) >= 4 {
			text = strings.ReplaceAll(text, secret, "****")
		}
	}
	s.secrets, s.tail = nil, nil
	return lastLines(text)
}

const (
	outputLines = 10
	tailBytes   = 8 << 10
)

// A tail keeps the end of what is written to it.
type tail []byte

func (t *tail) Write(p []byte) (int, error) {
	*t = last(append(*t, p...), tailBytes)
	return len(p), nil
}

func lastLines(text string) string {
	var lines []string
	for line := range strings.Lines(ansi.Strip(text)) {
		line = strings.TrimRight(line, " \r\n")
		if line != "" {
			lines = append(lines, line)
		}
	}
	return plain.Lines(strings.Join(last(lines, outputLines), "\n"))
}

func last[S ~[]E, E any](s S, n int) S { return s[max(0, len(s)-n):] }
