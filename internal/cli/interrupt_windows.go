package cli

import "syscall"

// endBy does nothing: on Windows every process of a console gets Ctrl+C by itself.
func endBy(syscall.Signal, bool) {}
