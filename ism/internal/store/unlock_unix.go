//go:build unix

package store

import (
	"os"
	"syscall"
)

// unlock releases a file after bbolt has panicked. Closing is not enough:
// its abandoned memory map would keep the lock.
func unlock(f *os.File) {
	_ = syscall.Flock(int(f.Fd()), syscall.LOCK_UN)
	_ = f.Close()
}
