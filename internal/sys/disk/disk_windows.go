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
