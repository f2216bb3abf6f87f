package store

import "os"

// unlock releases a file after bbolt has panicked.
func unlock(f *os.File) { _ = f.Close() }
