//go:build unix

package disk

import "golang.org/x/sys/unix"

// At returns the room where the folder dir is.
func At(dir string) (Room, error) {
	var stat unix.Statfs_t
	err := unix.Statfs(dir, &stat)
	return Room{stat.Bavail * uint64(stat.Bsize), stat.Blocks * uint64(stat.Bsize)}, err
}

// IsFull reports whether err says that a disk, or a quota on it, has no room.
func IsFull(err error) bool { return says(err, unix.ENOSPC, unix.EDQUOT) }
