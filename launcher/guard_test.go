package launcher_test

import (
	"context"
	"encoding/json"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"testing"
	"time"

	"github.com/icp/icp/internal/planttest"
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

func TestNothingOutlivesAKilledPanelAndItsExitIsRecorded(t *testing.T) {
	p, phone, path := newPlant(t), newPhone(t), filepath.Join(t.TempDir(), "db.ini")
	p.install(app(play("deaf", "replace", path, "a copy", "fork", "deaf", "call", phone.number, "end", "call", phone.number)))
	p.store("db.ini", "secret", path)
	granted := planttest.Do(t, p.operator, api.LaunchStart, api.LaunchRequest{Path: "tool", System: runtime.GOOS})

	panel := exec.Command(play()[0], play("launch", p.home)[1:]...)
	input, err := panel.StdinPipe()
	check(t, err)
	check(t, panel.Start())
	check(t, json.NewEncoder(input).Encode(granted))
	check(t, input.Close())
	parent, child := phone.answer(), phone.answer()
	wantFile(t, path, "a copy")
	check(t, panel.Process.Kill())
	_ = panel.Wait()

	parent.awaitDeath()
	child.awaitDeath()
	// Reporting clears nothing, so what follows is the guard's work.
	for deadline := time.Now().Add(patience); len(p.ledger()) > 0 && time.Now().Before(deadline); time.Sleep(20 * time.Millisecond) {
		p.launcher.ReportLate(p.operator)
	}
	wantGone(t, path)
	if exit := p.recordedExit(); exit.Status != 137 || exit.Stopped != "its launcher died" || !exit.Lost || exit.Occurred.IsZero() {
		t.Errorf("recorded %+v", exit)
	}
}
