// Package console is how a command talks to a person or a script: messages,
// results as a table or as JSON, questions, input files and progress bars.
// It knows no command, and of icp imports only ism/api and internal/text.
package console

import (
	"errors"
	"fmt"
	"os"
	"sync/atomic"

	"golang.org/x/term"

	"github.com/icp/icp/internal/text/plain"
	"github.com/icp/icp/ism/api"
)

// A Console is the streams of one run of icp. Results go to Stdout, and
// messages and questions to Stderr.
type Console struct {
	// Interrupted says that a question was answered with Ctrl+C, for which the terminal sent no signal.
	Interrupted atomic.Bool

	Stdin, Stdout, Stderr *os.File
	JSON                  bool // print results as JSON
}

// These errors only choose the exit status. Nothing is printed for them.
var (
	// ErrAnswerIsNo follows a result that says no, such as a denial.
	ErrAnswerIsNo = errors.New("the answer is no")
	// ErrOutputClosed means that the reader of Stdout has gone, as after `| head`.
	ErrOutputClosed = errors.New("the output was closed")
)

// IsTerminal reports whether f is a terminal.
func IsTerminal(f *os.File) bool { return term.IsTerminal(int(f.Fd())) }

// Interactive reports whether there is a person to ask, even if standard input
// carries data.
func (con *Console) Interactive() bool { return IsTerminal(con.Stdin) || IsTerminal(con.Stderr) }

// Say prints a message.
func (con *Console) Say(format string, args ...any) {
	fmt.Fprintln(con.Stderr, plain.Lines(fmt.Sprintf(format, args...)))
}

// SayError prints what failed and what to do next.
func (con *Console) SayError(err error) {
	failure := api.AsError(err)
	fmt.Fprintln(con.Stderr, "icp:", plain.Lines(failure.Message))
	if failure.Hint != "" {
		fmt.Fprintln(con.Stderr, plain.Lines(failure.Hint))
	}
}
