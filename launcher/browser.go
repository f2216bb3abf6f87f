package launcher

import (
	"os"
	"os/exec"
	"path/filepath"
	"runtime"

	"github.com/icp/icp/launcher/internal/process"
)

// openBrowser reports whether it started a browser on url. That belongs to the
// desktop and not to the launch, so it is neither watched nor stopped.
func openBrowser(url string, confined bool) bool {
	for _, words := range browsers(confined) {
		cmd := exec.Command(words[0], append(words[1:], url)...)
		cmd.Env, cmd.SysProcAttr = inherited(os.Environ(), nil).list(), process.Detached()
		if process.Apart(cmd.Start) == nil {
			go func() { _ = cmd.Wait() }() // only so that it leaves no zombie
			return true
		}
	}
	return false
}

// browsers lists the commands to try. Over SSH, the desktop's browser would
// open in front of somebody else, and in a kiosk it would open any file.
func browsers(confined bool) (commands [][]string) {
	for _, program := range filepath.SplitList(os.Getenv("BROWSER")) {
		if program == "none" {
			return commands
		}
		commands = append(commands, []string{program})
	}
	switch remote := os.Getenv("SSH_CONNECTION") != ""; {
	case confined:
	case runtime.GOOS == "windows" && !remote:
		return append(commands, []string{filepath.Join(os.Getenv("SYSTEMROOT"), "System32", "rundll32.exe"), "url.dll,FileProtocolHandler"})
	case runtime.GOOS == "darwin" && !remote:
		return append(commands, []string{"/usr/bin/open"})
	case os.Getenv("DISPLAY")+os.Getenv("WAYLAND_DISPLAY") != "":
		return append(commands, []string{"xdg-open"}, []string{"x-www-browser"})
	}
	return commands
}
