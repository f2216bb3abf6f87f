package testenv

import (
	"os"
	"os/exec"
	"syscall"
	"testing"
)

// unprivileged gives cmd and its folder to the account "nobody" if the test runs as root,
// which PostgreSQL refuses. It also ends cmd with a test that times out.
func unprivileged(t testing.TB, cmd *exec.Cmd) {
	const nobody = 65534
	cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGQUIT}
	if os.Geteuid() != 0 {
		return
	}
	if err := os.Chown(cmd.Dir, nobody, nobody); err != nil {
		Missing(t, "PostgreSQL refuses root, and there is no other account: %v", err)
	}
	cmd.SysProcAttr.Credential = &syscall.Credential{Uid: nobody, Gid: nobody}
}
