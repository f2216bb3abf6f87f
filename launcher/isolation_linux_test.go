package launcher_test

import (
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/internal/testkit/testenv"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/launcher"
)

// plantIsolated has a value db.ini at a fixed path, and a tool that writes it back.
func plantIsolated(t *testing.T) (p *plant, path string) {
	if err := launcher.CheckFixedPaths(); err != nil {
		t.Skip(err)
	}
	p, path = newPlant(t), filepath.Join(t.TempDir(), "db.ini")
	p.installSaving(play())
	p.store("db.ini", "secret", path)
	return p, path
}

func (p *plant) installSaving(command []string) {
	a := app(command)
	a.WriteBack = true
	p.install(a)
}

// startSaving launches a player that takes the steps when the test first lets
// it proceed, and shows the file the second time.
func (p *plant) startSaving(t *testing.T, path string, steps ...string) (act func(), finish func() launcher.Exit) {
	phone := newPhone(t)
	p.installSaving(play(append(append([]string{"call", phone.number}, steps...), "call", phone.number, "cat", path)...))
	program, call := p.start(), phone.answer()
	act = func() {
		call.proceed()
		call = phone.answer()
		testenv.Until(t, "the link is put back", func() bool { return isLink(path) })
	}
	return act, func() launcher.Exit { call.proceed(); return await(t, program) }
}

func isLink(path string) bool {
	info, err := os.Lstat(path)
	return err == nil && info.Mode()&fs.ModeSymlink != 0
}

func wantUnusable(t *testing.T, path string) {
	t.Helper()
	if data, err := os.ReadFile(path); !os.IsNotExist(err) {
		t.Errorf("by hand %s gives %q (%v)", path, data, err)
	}
}

func TestIsolatedOnlyTheProgramAndItsDescendantsFindTheFile(t *testing.T) {
	p, path := plantIsolated(t)
	p.install(app([]string{"sh", "-c", `sh -c 'cat "$0"' "$0"; cat "$(realpath "$0")" "$1"; stat -L -c ' %a %F' "$0"; read -r line`, path, "{{file:db.ini}}"}))
	program := p.start()
	awaitScreen(t, program, "secretsecretsecret 600 regular file")
	wantUnusable(t, path)
	wantError(t, p.adopt(p.admin, path), "a running program is using it")
	program.Stop("")
	if exit := await(t, program); exit.Status != 128+int(syscall.SIGTERM) {
		t.Errorf("got %+v", exit)
	}
	wantGone(t, path)
	p.wantEmptyJournal()
}

func TestIsolatedTwoLaunchesHaveTheirOwnCopiesOfAnyVersion(t *testing.T) {
	p, path := plantIsolated(t)
	saveOne, finishOne := p.startSaving(t, path, "write", path, "one's")
	p.launcher = p.newLauncher()
	idleTwo, finishTwo := p.startSaving(t, path)
	saveOne()
	if exit := finishOne(); exit.Output != "one's" {
		t.Errorf("the first got %+v", exit)
	}
	p.wantValue("db.ini", 2, "one's")
	idleThree, finishThree := p.startSaving(t, path)
	idleTwo()
	idleThree()
	if two, three := finishTwo(), finishThree(); two.Output != "secret" || three.Output != "one's" {
		t.Errorf("the second got %+v, and the third %+v", two, three)
	}
	p.wantValue("db.ini", 2, "one's")
	wantGone(t, path)
}

func TestIsolatedTwoApplicationsUseOnePathAtOnce(t *testing.T) {
	p, path := plantIsolated(t)
	idle, finish := p.startSaving(t, path)
	other := api.App{Name: "other", Program: api.Program{Command: play("cat", path, "cat", "{{file:other.ini}}")}}
	planttest.Do(t, p.admin, api.Apply, api.ApplyRequest{Policy: api.Policy{Apps: []api.App{other}}})
	planttest.Do(t, p.admin, api.RoleGrant, api.Grant{Role: "operator", Path: "other"})
	planttest.Do(t, p.admin, api.ConfigSet, api.ConfigSetRequest{App: "other", Name: "other.ini", Data: []byte("b"), FixedPath: &path})
	idle()
	if r, exit := p.runPath("other"), finish(); r.output != "bb" || exit.Output != "secret" {
		t.Errorf("got %+v and %+v", r, exit)
	}
}

func TestIsolatedAFileSavedOverTheLinkLeavesTheDiskWhileTheProgramRuns(t *testing.T) {
	for name, steps := range map[string]string{
		"renamed over it":       `echo new >"$0.tmp"; mv "$0.tmp" "$0"`,
		"edited by sed":         `sed -i 's/.*/new\n/' "$0"`,
		"removed and made anew": `rm "$0"; set -C; { sleep 0.1; echo new; } >"$0"`,
		"moved to a backup":     `mv "$0" "$0~"; echo new >"$0"; rm "$0~"`,
		"saved many times":      `for i in $(seq 40); do printf n >"$0.tmp"; mv "$0.tmp" "$0"; echo ew >>"$0"; done`,
	} {
		t.Run(name, func(t *testing.T) {
			p, path := plantIsolated(t)
			p.installSaving([]string{"sh", "-c", steps + `; until test -L "$0"; do sleep 0.01; done; echo "reads $(cat "$0")"; read -r line`, path})
			program := p.start()
			awaitScreen(t, program, "reads new")
			wantUnusable(t, path)
			typeText(program, "\r")
			await(t, program)
			p.wantValue("db.ini", 2, "new\n")
			if left, _ := os.ReadDir(filepath.Dir(path)); len(left) > 0 {
				t.Errorf("the folder still holds %v", left)
			}
		})
	}
}

func TestIsolatedASaveOverTheLinkReachesOnlyLaunchesWithTheSameContents(t *testing.T) {
	p, path := plantIsolated(t)
	save, finishOne := p.startSaving(t, path, "replace", path, "saved")
	idle, finishTwo := p.startSaving(t, path)
	save()
	idle()
	if one, two := finishOne(), finishTwo(); one.Output != "saved" || two.Output != "saved" || len(one.Notes)+len(two.Notes) > 0 {
		t.Errorf("got %+v and %+v", one, two)
	}
	p.wantValue("db.ini", 2, "saved")

	save, finishOne = p.startSaving(t, path, "replace", path, "with the old password")
	p.store("db.ini", "with a new password", path)
	idle, finishTwo = p.startSaving(t, path)
	save()
	idle()
	wantNote(t, finishOne(), "that save was not kept")
	if two := finishTwo(); two.Output != "with a new password" {
		t.Errorf("got %+v", two)
	}
	p.wantValue("db.ini", 3, "with a new password")
}

func TestIsolatedAProgramKeepsItsAccountGroupsAndBytesAndGainsNothing(t *testing.T) {
	p, _ := plantIsolated(t)
	a := app([]string{"sh", "-c", `id -u; id -g; grep CapEff /proc/self/status; ls /proc/self/fd | wc -l; printf '%s%s' "$KEY" "$ICP_USHER"; cat $GROUP_FILE </dev/null; exit 7`})
	a.Env, a.PassEnv = map[string]string{"KEY": "{{secret:key}}"}, []string{"GROUP_FILE"}
	p.install(a)
	p.store("key", "\xff\xfe", "")
	isolated := p.run()
	t.Setenv("ICP_FIXED_PATHS", "shared")
	if shared := p.run(); isolated.Status != 7 || isolated.output != shared.output || !strings.Contains(isolated.output, "\xff\xfe") {
		t.Errorf("apart, the program gave %+v, and otherwise %+v", isolated, shared)
	}
}

func TestIsolatedAProgramThatCannotStartSaysWhy(t *testing.T) {
	p, path := plantIsolated(t)
	script := filepath.Join(t.TempDir(), "start.sh")
	check(t, os.WriteFile(script, []byte("#!/no/such/shell\n"), 0o700))
	p.install(app([]string{script}))
	p.run().wantFailure(t, 127, "the interpreter or loader")
	wantGone(t, path)
}

func TestIsolationIsGivenUpForAProgramThatAsksOrIsSetuid(t *testing.T) {
	p, path := plantIsolated(t)
	phone := newPhone(t)
	loopback := app(play("call", phone.number))
	loopback.Env = map[string]string{"ICP_FIXED_PATHS": "shared"}
	apps := []api.App{loopback}
	if os.Geteuid() != 0 { // root has no user namespace to lose anything in
		setuid := app(play("call", phone.number))
		setuid.Command[0] = copyOfSelf(t, t.TempDir(), 0o700|os.ModeSetuid)
		apps = append(apps, setuid)
	}
	for _, a := range apps {
		p.install(a)
		program, call := p.start(), phone.answer()
		wantFile(t, path, "secret")
		call.proceed()
		await(t, program)
	}
}

func copyOfSelf(t *testing.T, dir string, mode os.FileMode) string {
	self, err := os.ReadFile(play()[0])
	check(t, err)
	path := filepath.Join(dir, "player")
	check(t, os.WriteFile(path, self, 0o700))
	check(t, os.Chmod(path, mode))
	return path
}

// Root needs no user namespace, so as root the tests above would miss what everybody else gets.
func TestOtherAccountsAreIsolatedToo(t *testing.T) {
	testenv.Lengthy(t)
	if os.Geteuid() != 0 {
		t.Skip("the tests have run as such an account")
	}
	const account, group = 61234, 61235
	dir, err := os.MkdirTemp("/dev/shm", "icp-test")
	check(t, err)
	defer os.RemoveAll(dir)
	work := t.TempDir()
	for _, folder := range []string{dir, work, filepath.Dir(work)} {
		check(t, os.Chown(folder, account, account))
	}
	groupFile := filepath.Join(work, "for-the-group")
	check(t, os.WriteFile(groupFile, []byte("by a supplementary group"), 0o640))
	check(t, os.Chown(groupFile, 0, group))
	cmd := exec.Command(copyOfSelf(t, work, 0o755), "-test.v", "-test.run", "^TestIsolat(ed|ion)|KilledPanel|Hides|WriteBack|Pinned")
	cmd.Dir, cmd.Env = work, append(os.Environ(), "TMPDIR="+work, "ICP_PRIVATE_DIR="+dir, "GROUP_FILE="+groupFile)
	cmd.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: account, Gid: account, Groups: []uint32{group}}}
	out, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("%v\n%s", err, out)
	} else if strings.Contains(string(out), "--- SKIP: TestIsolat") {
		t.Skip("this system gives ordinary accounts no namespaces")
	}
}
