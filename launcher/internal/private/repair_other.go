//go:build !linux

package private

import "errors"

// Only on Linux do launches have their own copies.

func (*Fixed) watch() (stop func())    { return func() {} }
func (*Fixed) repairLink(bool)         {}
func readSmall(string) ([]byte, error) { return nil, errors.ErrUnsupported }
