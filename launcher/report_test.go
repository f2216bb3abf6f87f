package launcher_test

import (
	"encoding/json"
	"os"
	"strings"
	"testing"

	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/ism/api"
)

func TestAnExitWhoseReplyWasLostIsNotTakenForRefused(t *testing.T) {
	p := newPlant(t)
	a := app(play("write", "{{file:a.ini}}", "new"))
	a.WriteBack = true
	p.install(a)
	p.store("a.ini", "old", "")
	p.conn.losesReply.Store(true)
	if r := p.run(); r.err != nil || len(r.Notes) > 0 {
		t.Errorf("got %+v", r)
	}
	p.wantValue("a.ini", 2, "new")
}

func TestTheJournalsTokenCanOnlyEndALaunch(t *testing.T) {
	p := newPlant(t)
	a := app(play("say", "{{file:a.ini}}"))
	p.install(a)
	p.store("a.ini", "hunter2", "")
	p.conn.cutAfterLaunch.Store(true)
	p.run()
	p.launcher.Close()
	p.conn.cut.Store(false)

	lines, err := os.ReadFile(p.journal()[0])
	check(t, err)
	var entry struct{ Token string }
	check(t, json.NewDecoder(strings.NewReader(string(lines))).Decode(&entry))
	thief := api.Client{Conn: p.conn, Token: entry.Token}
	planttest.Refused(t, thief, api.AskConfig, api.Named{Name: "a.ini"}, api.NotSignedIn)
	planttest.Do(t, thief, api.LaunchExit, api.ExitRequest{Launch: entry.Token})
}

func TestAFullDiskIsNamedAndSavedFilesWaitForRoom(t *testing.T) {
	p := newPlant(t)
	a := app(play("write", "{{file:a.ini}}", "new"))
	a.WriteBack = true
	p.install(a)
	p.store("a.ini", "old", "")
	p.conn.fullFor.Store(2)
	planttest.WantText(t, p.run().output, "Waiting for room to store the changes to a.ini")
	p.wantValue("a.ini", 2, "new")

	p.conn.fullFor.Store(1000)
	wantNote(t, p.run().Exit, "cannot record the exit now: the disk is full")
}
