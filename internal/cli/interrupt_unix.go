//go:build unix

package cli

import (
	"os"
	"syscall"

	"golang.org/x/sys/unix"
)

// endBy ends this process by the signal of a key, as the key would have without icp. A shell goes on with its
// script after an exit status, even 130. It stops only if it had the signal too, and its command died of it.
// With group, the others of this process's group have not had the signal yet, and get it now.
func endBy(sig syscall.Signal, group bool) {
	if session, _ := unix.Getsid(0); session == os.Getpid() || syscall.Getpgrp() == os.Getpid() && !onTerminal() {
		return // no shell can be waiting, and another caller expects a status
	}
	target := "$$"
	if group {
		target = "0"
	}
	// Go answers SIGQUIT with a dump of its stacks, and cannot give a signal its default action back. An exec does.
	_ = syscall.Exec("/bin/sh", []string{"sh", "-c", "ulimit -c 0; kill -s " + unix.SignalName(sig)[len("SIG"):] + " " + target}, nil)
}

func onTerminal() bool {
	tty, err := os.Open("/dev/tty")
	if err == nil {
		tty.Close()
	}
	return err == nil
}
