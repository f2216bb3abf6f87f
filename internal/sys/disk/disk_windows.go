package disk

import "golang.org/x/sys/windows"

// At returns the room where the folder dir is.
func At(dir string) (room Room, _ error) {
	name, err := windows.UTF16PtrFromString(dir)
	if err == nil {
		err = windows.GetDiskFreeSpaceEx(name, &room.Free, &room.Total, nil)
	}
	return room, err
}

// IsFull reports whether err says that a disk, or a quota on it, has no room.
func IsFull(err error) bool {
	return says(err, windows.ERROR_DISK_FULL, windows.ERROR_HANDLE_DISK_FULL)
}
