//go:build unix

package filelock

import (
	"errors"
	"os"
	"syscall"
)

func lock(file *os.File, k kind) error {
	how := [...]int{exclusive: syscall.LOCK_EX, exclusiveNow: syscall.LOCK_EX | syscall.LOCK_NB, shared: syscall.LOCK_SH}[k]
	for {
		if err := syscall.Flock(int(file.Fd()), how); errors.Is(err, syscall.EWOULDBLOCK) {
			return ErrHeld
		} else if !errors.Is(err, syscall.EINTR) {
			return err
		}
	}
}

func unlock(file *os.File) { _ = syscall.Flock(int(file.Fd()), syscall.LOCK_UN) }
