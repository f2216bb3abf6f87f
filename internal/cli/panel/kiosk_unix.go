//go:build unix

package panel

import (
	"os"
	"syscall"
)

func keyboardSignals() []os.Signal {
	return []os.Signal{os.Interrupt, syscall.SIGQUIT, syscall.SIGTSTP}
}
