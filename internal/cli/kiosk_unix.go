//go:build unix

package cli

import (
	"os"
	"syscall"
)

func keyboardSignals() []os.Signal {
	return []os.Signal{os.Interrupt, syscall.SIGQUIT, syscall.SIGTSTP}
}
