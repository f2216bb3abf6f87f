package cli_test

import (
	"strings"
	"testing"

	"github.com/icp/icp/internal/testkit/termtest"
	"github.com/icp/icp/internal/testkit/testenv"
)

func TestAScriptStopsAtCtrlCAsItDoesWithoutIcp(t *testing.T) {
	w := newWorkstation(t, script(`eval "$0"; echo ready; read -r line </dev/tty`)+`allow_args = true
[apps.site]
mode = "web"
url = "http://127.0.0.1:1/"
[apps.guarded]
command = ["true"]
functions.open.reauth = true
[apps.quiet]
command = ["sh", "-c", "echo ready; exec sleep 300"]
[users.admin]
grants = ["site", "guarded/*", "quiet"]`)
	for name, c := range map[string]struct {
		shell, command, shows string
		key                   byte
		ends                  string
	}{
		"the program has the terminal": {"bash", "icp run tool -- :", "ready", 'c', "script: 130"},
		"it does not":                  {"bash", "icp run quiet </dev/null", "ready", 'c', "script: 130"},
		"it handles the key":           {"bash", `icp run tool -- 'trap "exit 130" INT'`, "ready", 'c', "went on after 130"},
		"a web application":            {"bash", "icp run site", "/.icp/enter", 'c', "script: 130"},
		"a question of icp's":          {"bash", "icp run guarded/open", "Password:", 'c', "script: 130"},
		"no answer to it":              {"bash", "icp run guarded/open", "Password:", 'd', "went on after 125"},
		"the key that quits":           {"dash", "icp run tool -- :", "ready", '\\', "script: 131"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			file := strings.NewReplacer(" ", "-", "'", "").Replace(name)
			w.write(file, "ulimit -c 0\n"+c.command+"\necho went on after $?\n")
			// With -m the outer shell gives the script the terminal, as one at a prompt does.
			term := termtest.Start(t, w.command(testenv.Program(t, "bash"), "-mc", `trap 'echo script: $?' EXIT; "$@"; exit`, "-", testenv.Program(t, c.shell), file))
			term.WaitFor(c.shows)
			term.Type(termtest.Ctrl(c.key))
			if screen := term.WaitFor("script: "); !strings.Contains(screen, c.ends) {
				t.Errorf("want %q in:\n%s", c.ends, screen)
			}
		})
	}
}
