//go:build unix

// Package diskspace says how much room a disk has left.
package diskspace

import "golang.org/x/sys/unix"

// Free returns the bytes that an ordinary account can still write under dir.
func Free(dir string) (uint64, error) {
	var fs unix.Statfs_t
	err := unix.Statfs(dir, &fs)
	return fs.Bavail * uint64(fs.Bsize), err
}
