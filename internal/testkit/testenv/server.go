package testenv

import (
	"bufio"
	"fmt"
	"io"
	"os/exec"
	"path/filepath"
	"strings"
)

// startServer starts cmd, and waits until a line of its standard error holds
// ready. If it ends first, the error has all that it said.
func startServer(cmd *exec.Cmd, ready string) error {
	log, err := cmd.StderrPipe()
	if err != nil {
		return err
	}
	if err := cmd.Start(); err != nil {
		return err
	}
	var said strings.Builder
	for lines := bufio.NewScanner(log); lines.Scan(); {
		if strings.Contains(lines.Text(), ready) {
			go io.Copy(io.Discard, log) //nolint:errcheck // it ends with the server
			return nil
		}
		said.WriteString(lines.Text() + "\n")
	}
	return fmt.Errorf("%s did not start: %w\n%s", filepath.Base(cmd.Path), cmd.Wait(), &said)
}
