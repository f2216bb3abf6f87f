//go:build unix

package atomicfile

import "os"

// Rename is os.Rename. On Windows it tries for about two seconds, since a virus scanner or an indexer may have either file open for a moment.
func Rename(from, to string) error { return os.Rename(from, to) }
