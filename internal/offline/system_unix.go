//go:build unix

package offline

import (
	"errors"
	"os"
	"time"

	"golang.org/x/sys/unix"
)

// tryLock reports whether it got the file's lock, which ends with unlock or with the process.
func tryLock(file *os.File) (bool, error) {
	err := unix.Flock(int(file.Fd()), unix.LOCK_EX|unix.LOCK_NB)
	if errors.Is(err, unix.EWOULDBLOCK) || errors.Is(err, unix.EINTR) {
		return false, nil
	}
	return err == nil, err
}

func unlock(file *os.File) { _ = unix.Flock(int(file.Fd()), unix.LOCK_UN) }

func uptime() time.Duration {
	var t unix.Timespec
	_ = unix.ClockGettime(sinceBoot, &t) // zero leaves it all to the wall clock
	return time.Duration(t.Nano())
}
