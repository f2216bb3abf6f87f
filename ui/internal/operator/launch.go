package operator

import (
	"time"

	uv "github.com/charmbracelet/ultraviolet"

	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/launcher"
	"github.com/icp/icp/ui/internal/task"
)

// A Program is the panel's handle on a launched program, in whichever process that runs.
// The methods mean what those of launcher.Program mean. They must be safe for concurrent
// use, and must go on working after the program has ended. All but NewLink are called
// in the event loop, so they must return at once.
type Program interface {
	Changed() <-chan struct{}
	Notice() string
	Stop(reason string)
	SetAdrift()
	Done() <-chan struct{}
	Exit() launcher.Exit

	// For a terminal program.
	Screen() launcher.Screen
	Transcript() []string
	Send(event uv.Event)
	Resize(size launcher.Size)

	// For a web application.
	Link() launcher.Link
	NewLink(open bool) launcher.Link
}

// A Launch is a program that has started, with what never changes about it.
type Launch struct {
	Program
	ID        string // as in the audit record
	Path      string
	Mode      api.Mode // never empty
	Essential bool
	Started   time.Time
}

// A StartFunc returns the task of launching a program. A terminal program gets a terminal of the given size.
type StartFunc func(req api.LaunchRequest, size launcher.Size) task.Task[Launch]
