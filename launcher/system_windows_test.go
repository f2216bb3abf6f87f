package launcher_test

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"golang.org/x/sys/windows"
)

func detach(cmd *exec.Cmd) {
	cmd.SysProcAttr = &syscall.SysProcAttr{CreationFlags: windows.DETACHED_PROCESS | windows.CREATE_NEW_PROCESS_GROUP}
}

func TestABatchFilesArgumentsStayText(t *testing.T) {
	p, script := newPlant(t), filepath.Join(t.TempDir(), "Plant Tools", "start tool.bat")
	check(t, os.Mkdir(filepath.Dir(script), 0o700))
	check(t, os.WriteFile(script, []byte(`@"`+play()[0]+"\" play args %*\r\n"), 0o700))
	a := app([]string{script})
	a.AllowArgs = true
	p.install(a)
	for _, arg := range awkwardArgs {
		if strings.ContainsAny(arg, `"%`) {
			p.run(arg).wantFailure(t, 125, "cannot safely be given")
		} else if r, want := p.run(arg, "last"), fmt.Sprintf("%q", []string{arg, "last"}); r.output != want {
			t.Errorf("got %+v, want %s", r, want)
		}
	}
	p.run("one\r\ntwo").wantFailure(t, 125, "cannot safely be given")
}

func TestOnlyThisAccountIsOnAFixedFilesAccessList(t *testing.T) {
	p, phone, path := newPlant(t), newPhone(t), filepath.Join(t.TempDir(), "db.ini")
	p.install(app(play("call", phone.number)))
	p.store("db.ini", "secret", path)
	p.start()
	phone.answer()
	descriptor, err := windows.GetNamedSecurityInfo(path, windows.SE_FILE_OBJECT, windows.DACL_SECURITY_INFORMATION)
	check(t, err)
	user, err := windows.GetCurrentProcessToken().GetTokenUser()
	check(t, err)
	// Wine keeps only a Unix mode, from which it makes up an entry for the system.
	entries := strings.ReplaceAll(descriptor.String(), "(A;;FA;;;SY)", "")
	if strings.Count(entries, "(") != 1 || !strings.Contains(entries, user.User.Sid.String()) {
		t.Errorf("the access list is %s", descriptor)
	}
}
