// Package disk says how much room a file system has.
// It imports nothing of this project.
package disk

import (
	"slices"
	"strings"
)

// Room is a file system's space, in bytes.
type Room struct {
	Free  uint64 // to this account
	Total uint64
}

// says also goes by the text, since bbolt passes some of the system's errors on as text.
func says(err error, causes ...error) bool {
	return slices.ContainsFunc(causes, func(cause error) bool { return strings.HasSuffix(err.Error(), cause.Error()) })
}
