package process

import (
	"io"
	"os"
)

// A Relay is never made on Windows, where the console converts what a program writes by its own code page.
type Relay struct{ Terminal *Terminal }

// OpenRelay returns nil.
func OpenRelay(_, _ *os.File) (*Relay, error) { return nil, nil }

// Follow does nothing.
func (*Relay) Follow(*Process, io.Writer) {}

// Close does nothing.
func (*Relay) Close(bool) {}
