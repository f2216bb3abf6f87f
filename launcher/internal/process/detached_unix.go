//go:build unix

package process

import "syscall"

// Detached returns the attributes of a process that this one's terminal and signals do not reach.
func Detached() *syscall.SysProcAttr { return &syscall.SysProcAttr{Setsid: true} }
