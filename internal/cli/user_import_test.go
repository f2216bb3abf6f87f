//go:build unix

package cli_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/crypto/bcrypt"

	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/internal/testkit/termtest"
)

// startWithStaffList runs icp on a terminal, in a new plant and beside a staff
// list that needs every question asked. The password of its op1 is Hunter2.
func startWithStaffList(t *testing.T, args ...string) *termtest.Terminal {
	t.Parallel()
	dir := t.TempDir()
	icp := func(args ...string) *exec.Cmd {
		cmd := exec.Command("icp", args...)
		cmd.Dir = dir
		cmd.Env = []string{
			"PATH=" + os.Getenv("PATH"), "HOME=" + dir, "TMPDIR=" + dir, "LANG=C.UTF-8", "TZ=UTC",
			"DBUS_SESSION_BUS_ADDRESS=unix:path=" + filepath.Join(dir, "no-bus"),
		}
		return cmd
	}
	setUp := icp("init", "--admin", "admin", "--password-stdin", "--key-file", "master.key", "--recovery-file", "recovery.key")
	setUp.Stdin = strings.NewReader(planttest.Password)
	if out, err := setUp.CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	hash, _ := bcrypt.GenerateFromPassword([]byte("Hunter2"), bcrypt.MinCost)
	const operatorInGBK = "\xb2\xd9\xd7\xf7\xd4\xb1"
	list := "Badge,Full name,Roles,Expires,Password\nop1," + operatorInGBK + ",fitter,01/02/2999," + string(hash) + "\nop2,,,,Hunter2\n"
	if err := os.WriteFile(filepath.Join(dir, "staff.csv"), []byte(list), 0o600); err != nil {
		t.Fatal(err)
	}
	return termtest.Start(t, icp(args...))
}

func TestAnAdministratorImportsUsersInThePanel(t *testing.T) {
	term := startWithStaffList(t)
	see := func(texts ...string) {
		t.Helper()
		if screen := term.WaitFor(texts...); strings.Contains(screen, "Hunter2") || strings.Contains(screen, "$2a$") {
			t.Fatalf("a password is shown:\n%s", screen)
		}
	}
	see("User name")
	term.Type("admin", termtest.Enter, planttest.Password, termtest.Enter)
	see("Users")
	term.Type("/", "Users", termtest.Enter)
	see("import a file")
	term.Type("I", "stuff.csv", termtest.Enter)
	see("There is no file")
	term.Type(termtest.Ctrl('u'), "staff.csv", termtest.Enter)
	see("Simplified Chinese: 操作员")
	term.Type("/", "gbk", termtest.Enter)
	see("Attribute badge", "Password hash")
	term.Type(termtest.Enter)
	see("First choose the column")

	// Full names are the wrong column for user names, and the rows say so.
	term.Type(termtest.Down, termtest.Down, termtest.Enter)
	see("what they sign in with")
	term.Type(termtest.Enter, termtest.Ctrl('s'))
	see("is 2 January 2999")
	term.Type(termtest.Down, termtest.Enter)
	see("Nothing was imported", "line 3: the user name is empty")
	term.Type(termtest.Esc, termtest.Up, termtest.Enter)
	see("what they sign in with")
	term.Type(termtest.Enter, termtest.Ctrl('s'))
	see("is 2 January 2999")
	term.Type(termtest.Down, termtest.Enter)
	see("Nothing has changed yet", "2 users", "1 taken over", "month first", "op2 (line 3)", "op1 (操作员): add")
	term.Type(termtest.Enter)
	see("Import staff.csv?")
	term.Type("y")
	see("has been imported")
	term.Type(termtest.Enter)
	see("3 users", "操作员", "fitter", "no password")

	term.Type(termtest.Ctrl('l'))
	see("Locked.", "User name")
	term.Type("op1", termtest.Enter, "Hunter2", termtest.Enter)
	see("choose a better password", "op1")
}

func TestImportAsksItsQuestionsOnATerminal(t *testing.T) {
	term := startWithStaffList(t, "user", "import", "staff.csv", "--map", "Badge=name")
	term.WaitFor("操作员", "Which is right?")
	term.Type("gbk", termtest.Enter)
	term.Until("the second question", func(screen string) bool { return strings.Count(screen, "Which is right?") == 2 })
	term.Type("2", termtest.Enter)
	term.WaitFor("User name:")
	term.Type("admin", termtest.Enter)
	term.WaitFor("Password:")
	term.Type(planttest.Password, termtest.Enter)
	if screen := term.WaitFor("Added 2 users"); term.Wait() != 0 || strings.Contains(screen, "░") {
		t.Errorf("it failed, or left its progress bar:\n%s", screen)
	}
}
