package programs

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/icp/icp/internal/testkit/termtest"
)

func TestMain(m *testing.M) {
	if os.Getenv("ICP_USER") == "" || os.Getenv("ICP_APP") != "under test" {
		os.Exit(m.Run())
	}
	if err := Run(os.Args[1:]); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func installed(t *testing.T) string {
	dir := t.TempDir()
	if err := Install(dir, Passwords{"right", "right", "right", "right"}, time.Now()); err != nil {
		t.Fatal(err)
	}
	return dir
}

// command offers a password by every route at once, unless it is empty.
func command(t *testing.T, dir, user, password, args string) *exec.Cmd {
	cmd := exec.Command(os.Args[0], strings.Fields(args)...)
	cmd.Dir, cmd.Env = dir, append(os.Environ(), "ICP_APP=under test", "ICP_USER="+user, "DB_PASSWORD="+password)
	if password != "" {
		if err := os.WriteFile(filepath.Join(dir, DisplaySettings), []byte("password = "+password), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return cmd
}

func TestNoProgramRunsWithoutItsPassword(t *testing.T) {
	dir := installed(t)
	for _, c := range []struct{ password, want string }{{"", "launch it from the panel"}, {"wrong", "refused the password"}} {
		for _, args := range []string{"hr --config " + DisplaySettings, "generation", "finance", "worksheet sign", "display"} {
			cmd := command(t, dir, "operator", c.password, args)
			cmd.Stdin = strings.NewReader(c.password)
			if out, err := cmd.CombinedOutput(); err == nil || !strings.Contains(string(out), c.want) {
				t.Errorf("%s with %q: %v, %s", args, c.password, err, out)
			}
		}
	}
}

func TestOutsideThePanelAWorksheetsPasswordSignsNothing(t *testing.T) {
	term := termtest.Start(t, command(t, installed(t), "lead1", "right", "worksheet sign"))
	term.WaitFor("W-101")
	term.Type("s")
	term.WaitFor("not launched by icp")
}

func TestTheDisplayFollowsDispatch(t *testing.T) {
	dir := installed(t)
	display := termtest.Start(t, command(t, dir, "operator", "right", "display"))
	display.WaitFor("3 of 4")
	display.Resize(20, 3)
	display.WaitGone("3 of 4")
	display.Resize(100, 30)
	dispatch := termtest.Start(t, command(t, dir, "operator", "right", "generation dispatch"))
	dispatch.WaitFor("Unit 4")
	dispatch.Type("++")
	dispatch.WaitFor("Unit 1 runs between 60 and 150 MW")
	dispatch.Type("jjjs")
	display.WaitFor("4 of 4")
}

func TestLeaveChangesTheRoster(t *testing.T) {
	term := termtest.Start(t, command(t, installed(t), "lead1", "right", "hr --config "+DisplaySettings+" roster"))
	term.WaitFor("Shift roster")
	term.Type("l")
	if screen := term.WaitFor("E-1001 is on leave"); strings.Count(screen, "○ on leave") != 3 {
		t.Errorf("want three on leave:\n%s", screen)
	}
}
