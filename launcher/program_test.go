package launcher_test

import (
	"os"
	"path/filepath"
	"reflect"
	"runtime"
	"strings"
	"testing"

	uv "github.com/charmbracelet/ultraviolet"

	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/launcher"
)

func TestATerminalProgramGetsKeysAndItsSizeAndLeavesItsLastScreen(t *testing.T) {
	p := newPlant(t)
	p.install(app(play("size", "line", "complain", "no database", "exit", "2")))
	program := p.start()
	awaitScreen(t, program, "size 80x24")
	typeText(program, "Unit 4x")
	program.Send(uv.KeyPressEvent{Code: uv.KeyBackspace})
	program.Send(uv.KeyPressEvent{Code: uv.KeyEnter})
	exit := await(t, program)
	if exit.Status != 2 || !strings.HasSuffix(exit.Output, "read \"Unit 4\"\nno database") {
		t.Errorf("got %+v", exit)
	}
	program.Resize(launcher.Size{Width: 5, Height: 1})
	if screen := program.Screen(); !strings.Contains(screenText(program), "no database") || screen.Cursor != nil {
		t.Errorf("the last screen is %+v", screen)
	}
}

func TestATerminalProgramWithInputStillHasTheTerminal(t *testing.T) {
	p := newPlant(t)
	a := app(play("stdin", "size"))
	a.Stdin = "for {{user}} "
	p.install(a)
	if exit := await(t, p.start()); exit.Output != "for operator size 80x24" {
		t.Errorf("got %+v", exit)
	}
}

func TestAWindowProgramsLastOutputIsPlainAndHoldsNoSecret(t *testing.T) {
	p := newPlant(t)
	a := app(play("complain", "\x1b[31mlogin failed for", "getenv", "PASSWORD", "exit", "1"))
	a.Mode, a.Env = api.Window, map[string]string{"PASSWORD": "{{secret:password}}"}
	p.install(a)
	p.store("password", "turbine-7", "")
	if exit := await(t, p.start()); exit.Status != 1 || exit.Output != "login failed for\n****" {
		t.Errorf("got %+v", exit)
	}
}

func TestAWindowLaunchLastsUntilItsLastProcessEnds(t *testing.T) {
	p, starter, window := newPlant(t), newPhone(t), newPhone(t)
	a := app(play("fork", "call", window.number, "write", "{{file:db.ini}}", "saved late", "end", "call", starter.number))
	a.Mode, a.WriteBack = api.Window, true
	p.install(a)
	p.store("db.ini", "old", "")
	program, script, child := p.start(), starter.answer(), window.answer()
	script.proceed()
	script.awaitDeath()
	p.conn.awaitWatch(t) // long after a terminal launch would have been cleared
	child.proceed()
	await(t, program)
	p.wantValue("db.ini", 2, "saved late")
}

func TestWhatATerminalProgramLeavesRunningIsEnded(t *testing.T) {
	p, parent, child := newPlant(t), newPhone(t), newPhone(t)
	p.install(app(play("fork", "call", child.number, "end", "call", parent.number)))
	program, left := p.start(), child.answer()
	parent.answer().proceed()
	await(t, program)
	left.awaitDeath()
}

func TestRevocationEndsTheWholeTreeEvenIfItIgnoresTheSignal(t *testing.T) {
	p, phone := newPlant(t), newPhone(t)
	a := app(play("deaf", "fork", "deaf", "call", phone.number, "end", "call", phone.number))
	if runtime.GOOS == "windows" {
		a.Mode = api.Window // under Wine no program survives ctrl+c on a pseudo-console
	}
	p.install(a)
	program, one, two := p.start(), phone.answer(), phone.answer()
	p.revoke()
	exit := await(t, program)
	one.awaitDeath()
	two.awaitDeath()
	if recorded := p.recordedExit(); exit.Status != 137 || exit.Stopped == "" || recorded.Stopped != exit.Stopped {
		t.Errorf("got %+v, recorded %+v", exit, recorded)
	}
}

func TestAnEssentialProgramRunsOnAndItsUserIsTold(t *testing.T) {
	p, phone := newPlant(t), newPhone(t)
	a := app(play("call", phone.number, "exit", "4"))
	a.Title, a.Essential = "Gate Control", true
	p.install(a)
	program, call := p.start(), phone.answer()
	p.revoke()
	awaitChange(t, program, func() bool { return strings.HasPrefix(program.Notice(), "Gate Control has lost its permission") })
	call.proceed()
	if exit := await(t, program); exit.Status != 4 || exit.Stopped != "" {
		t.Errorf("got %+v", exit)
	}
}

func TestCloseStopsWhatRunsAndRefusesMore(t *testing.T) {
	p, phone := newPlant(t), newPhone(t)
	p.install(app(play("call", phone.number)))
	program, call := p.start(), phone.answer()
	p.launcher.Close()
	call.awaitDeath()
	if stopped := program.Exit().Stopped; stopped == "" || p.recordedExit().Stopped != stopped {
		t.Errorf("got %+v", program.Exit())
	}
	p.run().wantFailure(t, 125, "closed")
	p.wantEmptyJournal()
}

func TestAProgramThatTheISMHasForgottenIsNotCalledEssential(t *testing.T) {
	p, phone := newPlant(t), newPhone(t)
	p.install(app(play("call", phone.number)))
	p.conn.forgets.Store(true)
	program, _ := p.start(), phone.answer()
	awaitChange(t, program, func() bool { return program.Notice() != "" })
	if want := "tool runs on, but the ISM no longer knows this launch. Stop it and launch it again."; program.Notice() != want {
		t.Errorf("its user is told %q", program.Notice())
	}
}

func TestALostNetworkStopsNothingAndARevocationArrivesAfterIt(t *testing.T) {
	p, phone := newPlant(t), newPhone(t)
	p.install(app(play("call", phone.number)))
	p.conn.cutAfterLaunch.Store(true)
	program, _ := p.start(), phone.answer()
	p.revoke()
	for range 3 {
		p.conn.awaitWatch(t)
	}
	if exit := program.Exit(); !reflect.DeepEqual(exit, launcher.Exit{}) {
		t.Fatalf("the program ended without word from the ISM: %+v", exit)
	}
	p.conn.cut.Store(false)
	if exit := await(t, program); exit.Stopped == "" {
		t.Errorf("got %+v", exit)
	}
}

func TestAnExitDuringAnOutageIsReportedLateWithItsFiles(t *testing.T) {
	p := newPlant(t)
	a := app(play("write", "{{file:db.ini}}", "changed offline", "exit", "5"))
	a.WriteBack = true
	p.install(a)
	p.store("db.ini", "old", "")
	p.conn.cutAfterLaunch.Store(true)
	program := p.start()
	wantNote(t, await(t, program), "db.ini are not stored yet")
	entries := p.journal()
	if len(entries) != 1 {
		t.Fatalf("the journal holds %q", entries)
	}
	if kept, _ := os.ReadFile(entries[0]); strings.Contains(string(kept), "saved") {
		t.Errorf("the journal holds a saved file: %s", kept)
	}
	p.conn.cut.Store(false)
	if exit := p.recordedExit(); exit.Status != 5 || exit.Occurred.IsZero() {
		t.Errorf("recorded %+v", exit)
	}
	p.wantValue("db.ini", 2, "changed offline")
	awaitChange(t, program, func() bool { return len(program.Exit().Notes) == 0 })
}

func TestTheNextLauncherReportsAnExitThatTheLastCouldNot(t *testing.T) {
	p := newPlant(t)
	p.install(app(play("exit", "5")))
	p.conn.cutAfterLaunch.Store(true)
	wantNote(t, p.run().Exit, "recorded later")
	p.launcher.Close()
	p.conn.cut.Store(false)

	// A power cut tore one more line, and left junk beside the entry.
	entry, err := os.OpenFile(p.journal()[0], os.O_WRONLY|os.O_APPEND, 0)
	check(t, err)
	_, err = entry.WriteString("\n{\"token\":\"")
	check(t, err)
	check(t, entry.Close())
	check(t, os.WriteFile(filepath.Join(filepath.Dir(entry.Name()), "junk"), []byte("null\n\x00"), 0o600))

	next := p.newLauncher()
	next.ReportLate(api.Client{Conn: p.conn})
	if exit := p.recordedExit(); exit.Status != 5 || exit.Occurred.IsZero() {
		t.Errorf("recorded %+v", exit)
	}
	next.Close()
	wantGone(t, entry.Name())
}
