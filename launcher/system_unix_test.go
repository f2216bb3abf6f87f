//go:build unix

package launcher_test

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	uv "github.com/charmbracelet/ultraviolet"

	"github.com/icp/icp/internal/testkit/testenv"
	"github.com/icp/icp/launcher"
)

func detach(cmd *exec.Cmd) { cmd.SysProcAttr = &syscall.SysProcAttr{Setsid: true} }

func TestStopAsksFirstSoThatAProgramCanSave(t *testing.T) {
	p := newPlant(t)
	a := app([]string{"sh", "-c", `trap 'echo saved >"$0"; exit 3' TERM; echo ready; while :; do sleep 1 & wait; done`, "{{file:db.ini}}"})
	a.WriteBack = true
	p.install(a)
	p.store("db.ini", "old", "")
	program := p.start()
	awaitScreen(t, program, "ready")
	program.Stop("")
	if exit := await(t, program); exit.Status != 3 || exit.Stopped != "stopped by its user" {
		t.Errorf("got %+v", exit)
	}
	p.wantValue("db.ini", 2, "saved\n")
}

func TestCtrlCInterruptsATerminalProgram(t *testing.T) {
	p := newPlant(t)
	p.install(app(play("say", "ready", "line")))
	program := p.start()
	awaitScreen(t, program, "ready")
	program.Send(uv.KeyPressEvent{Code: 'c', Mod: uv.ModCtrl})
	if exit := await(t, program); exit.Status != 128+int(syscall.SIGINT) {
		t.Errorf("got %+v", exit)
	}
}

func TestAProgramThatNeverReadsCannotBlockThePanel(t *testing.T) {
	p := newPlant(t)
	p.install(app([]string{"sh", "-c", `stty raw -echo; echo ready; while :; do printf '\033[6n\033[c'; done`}))
	program := p.start()
	awaitScreen(t, program, "ready")
	program.Send(uv.PasteEvent{Content: strings.Repeat("x", 1<<20)})
	program.Resize(launcher.Size{Width: 100, Height: 30})
	program.Stop("")
	if exit := await(t, program); exit.Status != 128+int(syscall.SIGTERM) {
		t.Errorf("got %+v", exit)
	}
}

func TestAScriptSavedWithWindowsLineEndsSaysSo(t *testing.T) {
	p, script := newPlant(t), filepath.Join(t.TempDir(), "start.sh")
	check(t, os.WriteFile(script, []byte("#!/bin/sh\r\necho\r\n"), 0o700))
	p.install(app([]string{script}))
	p.run().wantFailure(t, 127, "interpreter")
}

func TestAdoptRefusesLinksThatWouldKeepThePlaintext(t *testing.T) {
	p, path := plantWithFile(t)
	check(t, os.Symlink(path, path+".soft"))
	wantError(t, p.adopt(p.admin, path+".soft"), "is a link")
	check(t, os.Link(path, path+".hard"))
	wantError(t, p.adopt(p.admin, path), "hard links")
}

func TestVimEditsAPrivateFileThroughAResize(t *testing.T) {
	t.Setenv("LC_ALL", "C.UTF-8")
	p := newPlant(t)
	a := app([]string{testenv.Program(t, "vim"), "-u", "NONE", "-i", "NONE", "-N", "{{file:notes.txt}}"})
	a.WriteBack = true
	p.install(a)
	p.store("notes.txt", "one two three\n", "")
	program := p.start()
	awaitScreen(t, program, "one two three\n~")

	wide := strings.Repeat("工作票", 15)
	program.Send(uv.KeyPressEvent{Code: uv.KeyRight, Mod: uv.ModShift})
	typeText(program, "iÄ")
	program.Send(uv.KeyPressEvent{Code: uv.KeyEnd})
	program.Send(uv.PasteEvent{Content: "\n" + wide})
	awaitScreen(t, program, "one Ätwo three\n"+wide[:40*3]+"\n"+wide[40*3:]+"\n~")

	program.Resize(launcher.Size{Width: 100, Height: 10})
	awaitScreen(t, program, "one Ätwo three\n"+wide+strings.Repeat("\n~", 7)+"\n-- INSERT")
	awaitChange(t, program, func() bool {
		cursor := program.Screen().Cursor
		return cursor != nil && cursor.X == 90 && cursor.Y == 1
	})
	program.Send(uv.KeyPressEvent{Code: uv.KeyEscape})
	typeText(program, ":wq\r")
	await(t, program)
	p.wantValue("notes.txt", 2, "one Ätwo three\n"+wide+"\n")
}

func TestLessPagesAndFollowsAResize(t *testing.T) {
	p := newPlant(t)
	p.install(app([]string{testenv.Program(t, "less"), "{{file:log}}"}))
	var log strings.Builder
	for i := range 100 {
		fmt.Fprintf(&log, "line %d\n", i+1)
	}
	p.store("log", log.String(), "")
	program := p.start()
	awaitScreen(t, program, "line 23\n")
	program.Send(uv.KeyPressEvent{Code: uv.KeyPgDown})
	awaitScreen(t, program, "line 46\n:")
	program.Send(uv.KeyPressEvent{Code: uv.KeyUp})
	awaitScreen(t, program, "line 45\n:")
	program.Resize(launcher.Size{Width: 60, Height: 40})
	typeText(program, "r") // less may notice the signal only with the next key
	awaitScreen(t, program, "line 61\n:")
	if text := screenText(program); !strings.HasPrefix(text, "line 23\nline 24\n") {
		t.Errorf("the screen starts with %.30q", text)
	}
	typeText(program, "q")
	if exit := await(t, program); exit.Status != 0 {
		t.Errorf("got %+v", exit)
	}
}

// BenchmarkStart measures the panel's wait from Enter to a started program,
// durable launch record included.
func BenchmarkStart(b *testing.B) {
	for name, word := range map[string]string{"variables": "{{user}}", "file": "{{file:db.ini}}"} {
		b.Run(name, func(b *testing.B) {
			p := newPlant(b)
			p.install(app([]string{"true", word}))
			p.store("db.ini", "secret", "")
			for b.Loop() {
				program := p.start()
				b.StopTimer()
				await(b, program)
				p.recordedExit()
				b.StartTimer()
			}
		})
	}
}
