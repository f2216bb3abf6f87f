//go:build !linux

package process

import "errors"

// CheckMounts says why this account cannot start a program with Mounts.
func CheckMounts() error { return errors.ErrUnsupported }

// LosesPrivilege is false where there are no Mounts.
func LosesPrivilege(string) bool { return false }

// Apart runs start, which starts a process that belongs to no launch.
func Apart(start func() error) error { return start() }
