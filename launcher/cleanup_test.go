package launcher_test

import (
	"bytes"
	"context"
	"encoding/json"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/icp/icp/internal/sys/filelock"
	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/internal/testkit/testenv"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/launcher"
)

// A relayed connection passes on one launch that the test's ISM has granted.
type relayed struct{ granted json.RawMessage }

func (r relayed) Call(_ context.Context, call api.Call) (json.RawMessage, error) {
	if call.Op != api.LaunchStart.Name {
		return nil, api.Errorf(api.Unavailable, "the ISM is in another process")
	}
	return r.granted, nil
}

// launchGranted acts as a panel, for the launch on standard input.
func launchGranted(home string) error {
	granted, err := io.ReadAll(os.Stdin)
	if err != nil {
		return err
	}
	program, err := launcher.New(home).Start(context.Background(), api.Client{Conn: relayed{granted}}, api.LaunchRequest{}, launcher.Size{})
	if err == nil {
		<-program.Done()
	}
	return err
}

// startPanel has another process launch the tool.
func (p *plant) startPanel() (kill func()) {
	granted := planttest.Do(p.t, p.operator, api.LaunchStart, api.LaunchRequest{Path: "tool", System: runtime.GOOS})
	panel := exec.Command(play()[0], play("launch", p.home)[1:]...)
	input, err := panel.StdinPipe()
	check(p.t, err)
	check(p.t, panel.Start())
	check(p.t, json.NewEncoder(input).Encode(granted))
	check(p.t, input.Close())
	return func() {
		check(p.t, panel.Process.Kill())
		_ = panel.Wait()
	}
}

// reportAfterCleanup clears nothing itself, so what a test then finds is the work of the cleanup process.
func (p *plant) reportAfterCleanup() {
	testenv.Until(p.t, "every launch in the journal is reported", func() bool {
		if len(p.journal()) == 0 {
			return true
		}
		p.launcher.ReportLate(p.operator)
		return false
	})
}

func TestAKilledPanelDoesNotLoseWhatAnEssentialProgramSaved(t *testing.T) {
	for _, fixedPaths := range []string{"", "shared"} {
		t.Setenv("ICP_FIXED_PATHS", fixedPaths)
		p, phone, dir := newPlant(t), newPhone(t), t.TempDir()
		renamed, written := filepath.Join(dir, "renamed.ini"), filepath.Join(dir, "written.ini")
		a := app(play("replace", renamed, "new", "write", written, "new", "write", "{{file:private.ini}}", "new", "say", "{{file:same.ini}}", "call", phone.number))
		a.Essential, a.WriteBack = true, true
		p.install(a)
		saved := map[string]string{"renamed.ini": renamed, "written.ini": written, "private.ini": ""}
		for name, path := range saved {
			p.store(name, "old", path)
		}
		p.store("same.ini", "old", "")
		kill, program := p.startPanel(), phone.answer()
		kill()
		program.awaitDeath()
		p.reportAfterCleanup()
		if exit := p.recordedExit(); len(exit.Saved) != len(saved) {
			t.Errorf("recorded %+v", exit)
		}
		for name := range saved {
			p.wantValue(name, 2, "new")
		}
		wantGone(t, renamed)
		wantGone(t, written)
	}
}

// installSaver installs a program that saves its file and then calls a phone.
// The function that it returns checks that a further launch gets what was saved.
func (p *plant) installSaver(number string) (wantSaved func()) {
	a := app(play("write", "{{file:a.ini}}", "new", "call", number))
	a.Essential, a.WriteBack = true, true
	p.install(a)
	p.store("a.ini", "old", "")
	return func() {
		p.t.Helper()
		a.Command = play("cat", "{{file:a.ini}}")
		p.install(a)
		if r := p.run(); r.err != nil || !strings.Contains(r.output, "new") {
			p.t.Errorf("got %+v", r)
		}
	}
}

func TestTheNextLaunchStartsFromWhatAKilledOneSaved(t *testing.T) {
	p, phone := newPlant(t), newPhone(t)
	wantSaved := p.installSaver(phone.number)
	kill, program := p.startPanel(), phone.answer()
	kill()
	program.awaitDeath()
	testenv.Until(t, "the cleanup process has rescued the file", func() bool {
		entry, err := filelock.TryLock(p.journal()[0])
		if err != nil {
			return false
		}
		defer entry.Close()
		lines, _ := io.ReadAll(entry)
		return bytes.Contains(lines, []byte(`"rescued"`))
	})
	wantSaved()
}

func TestNothingOutlivesAKilledPanelAndItsExitIsRecorded(t *testing.T) {
	p, phone, path := newPlant(t), newPhone(t), filepath.Join(t.TempDir(), "db.ini")
	p.install(app(play("deaf", "replace", path, "a copy", "fork", "deaf", "call", phone.number, "end", "call", phone.number)))
	p.store("db.ini", "secret", path)
	kill := p.startPanel()
	parent, child := phone.answer(), phone.answer()
	_, err := os.Lstat(path)
	check(t, err)
	kill()

	parent.awaitDeath()
	child.awaitDeath()
	p.reportAfterCleanup()
	wantGone(t, path)
	if exit := p.recordedExit(); exit.Status != 137 || exit.Stopped != "its launcher died" || !exit.Lost || exit.Occurred.IsZero() {
		t.Errorf("recorded %+v", exit)
	}
}
