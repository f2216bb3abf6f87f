//go:build unix

package store

import (
	"os"
	"syscall"
)

// unlock lets go of a file that bbolt panicked over. Closing is not enough:
// its abandoned memory map would keep the lock.
func unlock(f *os.File) {
	_ = syscall.Flock(int(f.Fd()), syscall.LOCK_UN)
	_ = f.Close()
}
