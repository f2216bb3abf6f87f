// Package diskspace says how much room a disk has left.
package diskspace

import "golang.org/x/sys/windows"

// Free returns the bytes that this account can still write under dir.
func Free(dir string) (free uint64, _ error) {
	name, err := windows.UTF16PtrFromString(dir)
	if err == nil {
		err = windows.GetDiskFreeSpaceEx(name, &free, nil, nil)
	}
	return free, err
}
