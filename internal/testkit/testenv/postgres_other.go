//go:build !linux

package testenv

import (
	"os"
	"os/exec"
	"testing"
)

func unprivileged(t testing.TB, _ *exec.Cmd) {
	if os.Geteuid() == 0 {
		Missing(t, "PostgreSQL refuses to run as root")
	}
}
