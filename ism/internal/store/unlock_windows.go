package store

import "os"

// unlock lets go of a file that bbolt panicked over.
func unlock(f *os.File) { _ = f.Close() }
