// Package disk says how much room a file system has.
// It imports nothing of this project.
package disk

// Room is a file system's space, in bytes.
type Room struct {
	Free  uint64 // to this account
	Total uint64
}
