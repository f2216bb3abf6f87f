package launcher_test

import (
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/launcher"
)

func TestAPrivateFileHasItsNameAndEndsWithTheLaunch(t *testing.T) {
	p := newPlant(t)
	p.install(app(play("say", "{{file:db.ini}}", "write", "{{file:db.ini}}.bak", "a backup")))
	p.store("db.ini", "secret", "")
	path := strings.TrimSpace(p.run().output)
	if filepath.Base(path) != "db.ini" {
		t.Fatalf("the file is %q", path)
	}
	wantGone(t, filepath.Dir(path))
	p.wantEmptyJournal()
}

func TestAFixedPathHoldsTheValueOnlyDuringTheLaunch(t *testing.T) {
	p := newPlant(t)
	path := filepath.Join(t.TempDir(), "Old Program", "db.ini")
	p.install(app(play("cat", path, "replace", path, "saved over the link")))
	p.store("db.ini", "secret", path)
	if r := p.run(); r.output != "secret" || r.Status != 0 {
		t.Errorf("got %+v", r)
	}
	wantGone(t, path)
	p.wantValue("db.ini", 1, "secret")
}

func TestAForeignFileAtAFixedPathIsLeftAlone(t *testing.T) {
	p := newPlant(t)
	first, second := filepath.Join(t.TempDir(), "a.ini"), filepath.Join(t.TempDir(), "b.ini")
	p.install(app(play()))
	p.store("a.ini", "secret", first)
	p.store("b.ini", "secret", second)
	check(t, os.WriteFile(second, []byte("somebody's"), 0o600))
	p.run().wantFailure(t, 125, "in the way at "+second)
	launcher.New(p.home).Close()
	wantFile(t, second, "somebody's")
	wantGone(t, first)
}

func TestWithoutNamespacesLaunchesShareAFixedPathOnlyAtOneVersion(t *testing.T) {
	t.Setenv("ICP_FIXED_PATHS", "shared")
	p, phone := newPlant(t), newPhone(t)
	path := filepath.Join(t.TempDir(), "db.ini")
	p.install(app(play("call", phone.number, "cat", path)))
	p.store("db.ini", "first", path)
	one, fixedIDConn := p.start(), phone.answer()
	p.launcher = p.newLauncher()
	two, twoCall := p.start(), phone.answer()

	p.store("db.ini", "second", path)
	p.run().wantFailure(t, 125, "in use by a running program")
	fixedIDConn.proceed()
	await(t, one)
	twoCall.proceed()
	if exit := await(t, two); exit.Output != "first" {
		t.Errorf("after the first launch ended, the second read %+v", exit)
	}
	wantGone(t, path)
}

func TestWriteBackStoresWhatTheProgramSaved(t *testing.T) {
	for _, how := range []string{"write", "replace"} {
		t.Run(how, func(t *testing.T) {
			p := newPlant(t)
			path := filepath.Join(t.TempDir(), "fixed.ini")
			a := app(play(how, path, "new fixed", how, "{{file:private.ini}}", "new private", how, "{{file:same.ini}}", "old"))
			a.WriteBack = true
			p.install(a)
			p.store("fixed.ini", "old", path)
			p.store("private.ini", "old", "")
			p.store("same.ini", "old", "")
			if r := p.run(); r.Status != 0 || len(r.Notes) > 0 {
				t.Errorf("got %+v", r)
			}
			p.wantValue("fixed.ini", 2, "new fixed")
			p.wantValue("private.ini", 2, "new private")
			p.wantValue("same.ini", 1, "old")
			wantGone(t, path)
		})
	}
}

func TestWriteBackNeverReplacesANewerVersion(t *testing.T) {
	p, phone := newPlant(t), newPhone(t)
	a := app(play("call", phone.number, "write", "{{file:db.ini}}", "the program's"))
	a.WriteBack = true
	p.install(a)
	p.store("db.ini", "old", "")
	program, call := p.start(), phone.answer()
	p.store("db.ini", "the administrator's", "")
	call.proceed()
	wantNote(t, await(t, program), "db.ini")
	p.wantValue("db.ini", 2, "the administrator's")
}

func TestASavedFileOverTheLimitIsNotStoredAndTheUserIsTold(t *testing.T) {
	p := newPlant(t)
	a := app(play("grow", "{{file:db.ini}}", strconv.Itoa(api.MaxValueSize+1)))
	a.WriteBack = true
	p.install(a)
	p.store("db.ini", "old", "")
	wantNote(t, p.run().Exit, "larger than the 4 MiB")
	p.wantValue("db.ini", 1, "old")
}
