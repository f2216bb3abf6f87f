package launcher_test

import (
	"crypto/sha256"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	uv "github.com/charmbracelet/ultraviolet"
	"golang.org/x/sys/unix"

	"github.com/icp/icp/internal/testkit/testenv"
	"github.com/icp/icp/launcher"
)

func inMemory(t *testing.T, path string) bool {
	var stat unix.Statfs_t
	check(t, unix.Statfs(path, &stat))
	return stat.Type == unix.TMPFS_MAGIC
}

func TestAFixedPathLinksToARegularFileInMemoryThatOnlyThisAccountReads(t *testing.T) {
	t.Setenv("ICP_FIXED_PATHS", "shared")
	p, phone, path := newPlant(t), newPhone(t), filepath.Join(t.TempDir(), "db.ini")
	p.install(app(play("call", phone.number)))
	p.store("db.ini", "secret", path)
	program, call := p.start(), phone.answer()
	target, err := os.Readlink(path)
	check(t, err)
	file, err := os.Lstat(target)
	check(t, err)
	folder, err := os.Lstat(filepath.Dir(target))
	check(t, err)
	if file.Mode() != 0o600 || folder.Mode().Perm() != 0o700 || !inMemory(t, target) {
		t.Errorf("%s has the mode %v in a folder with %v; in memory: %v", target, file.Mode(), folder.Mode(), inMemory(t, target))
	}
	call.proceed()
	await(t, program)
	wantGone(t, filepath.Dir(target))
}

func TestWithNoFolderInMemoryALaunchWithFilesIsRefused(t *testing.T) {
	disk := t.TempDir()
	if inMemory(t, disk) {
		t.Skip("the temporary folder is in memory")
	}
	t.Setenv("ICP_PRIVATE_DIR", disk)
	p := newPlant(t)
	p.install(app(play("cat", "{{file:db.ini}}")))
	p.store("db.ini", "secret", "")
	p.run().wantFailure(t, 125, "on a disk, not in memory")
	if written, _ := os.ReadDir(disk); len(written) > 0 {
		t.Errorf("the disk got %v", written)
	}
}

func TestALinkLeftByAPowerCutDoesNotBarTheNextLaunch(t *testing.T) {
	p, path := newPlant(t), filepath.Join(t.TempDir(), "db.ini")
	p.install(app([]string{"readlink", path}))
	p.store("db.ini", "secret", path)
	check(t, os.Symlink(strings.TrimSpace(p.run().output), path))
	if r := p.run(); r.Status != 0 {
		t.Errorf("got %+v", r)
	}
	wantGone(t, path)
}

func TestAPinnedScriptRunsFromTheFileThatWasChecked(t *testing.T) {
	p, path := newPlant(t), filepath.Join(t.TempDir(), "start.sh")
	script := []byte("#!/bin/sh\necho \"$0\"; readlink -f \"$0\"\n")
	check(t, os.WriteFile(path, script, 0o700))
	check(t, os.Chmod(filepath.Dir(path), 0o777))
	a := app([]string{path})
	a.SHA256 = fmt.Sprintf("%x", sha256.Sum256(script))
	p.install(a)
	if r := p.run(); !strings.HasPrefix(r.output, "/proc/self/fd/3\n") || !strings.HasSuffix(r.output, "/start.sh\n") {
		t.Errorf("got %+v", r)
	}
}

func TestAChildThatDetachesAsItsParentEndsIsStillFound(t *testing.T) {
	p := newPlant(t)
	p.install(app([]string{"sh", "-c", testenv.Program(t, "setsid") + " sleep 60 & echo $!"}))
	for range 20 {
		pid := strings.TrimSpace(p.run().output)
		if line, _ := os.ReadFile("/proc/" + pid + "/cmdline"); pid == "" || strings.Contains(string(line), "sleep") {
			t.Fatalf("process %q outlived the launch as %q", pid, line)
		}
	}
}

func TestTopFollowsAResizeAndSurvivesCtrlZ(t *testing.T) {
	p := newPlant(t)
	p.install(app([]string{testenv.Program(t, "top"), "-d", "0.2"}))
	program := p.start()
	awaitScreen(t, program, "COMMAND")
	program.Resize(launcher.Size{Width: 40, Height: 12})
	awaitChange(t, program, func() bool {
		text := screenText(program)
		return strings.HasPrefix(text, "top - ") && strings.Contains(text, "PID USER") && !strings.Contains(text, "COMMAND")
	})
	program.Send(uv.KeyPressEvent{Code: 'z', Mod: uv.ModCtrl})
	program.Resize(launcher.Size{Width: 120, Height: 30})
	awaitScreen(t, program, "COMMAND")
	program.Stop("")
	if exit := await(t, program); exit.Status == 137 {
		t.Errorf("top had to be killed: %+v", exit)
	}
}
