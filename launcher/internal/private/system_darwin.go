package private

import (
	"errors"
	"os"
)

func places() []string                    { return []string{os.TempDir()} }
func checkPlace(string) error             { return nil }
func mayCopyTo(string) bool               { return true }
func restoreUnnamed(string, []byte) error { return errors.ErrUnsupported }
