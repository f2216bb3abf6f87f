//go:build unix

package ui_test

import (
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/internal/testkit/termtest"
	"github.com/icp/icp/internal/testkit/testenv"
	"github.com/icp/icp/ism/api"
)

func (p *panel) signal(signals ...os.Signal) {
	p.t.Helper()
	for _, sig := range signals {
		if err := p.cmd.Process.Signal(sig); err != nil {
			p.t.Fatal(err)
		}
	}
}

func TestNoKeyOrItsSignalClosesAKiosk(t *testing.T) {
	plant := newPlant(t, shift)
	p := startICP(t, plant.home, []string{"kiosk"})
	p.shows([]string{"User name", "Sign in"}, "quit")
	p.Type("half a name", termtest.Ctrl('z'), termtest.Ctrl('\\'), termtest.Ctrl('d'), esc, quit, quit)
	p.signal(os.Interrupt, syscall.SIGQUIT, syscall.SIGTSTP)
	p.signIn("operator1")
	p.shows([]string{"Logbook", "Ctrl+L lock"}, "quit")
	p.choose("Logbook")
	p.WaitFor("logbook of operator1")
	p.Type(termtest.F12, quit)
	p.WaitFor("Sign out, and stop Logbook?")
	p.Type(quit, "y")
	p.WaitFor("Signed out.", "User name")
	p.signIn("accountant1")
	p.WaitFor("Ledger")
	p.Type(quit)
	p.WaitFor("Signed out.", "User name")
	if p.signal(syscall.SIGTERM); p.Wait() != 0 {
		t.Errorf("SIGTERM ended it with %v", p.cmd.ProcessState)
	}
}

func TestAKioskWithoutAStoreOffersNoSetUpAndWaitsToBeMended(t *testing.T) {
	plant := newPlant(t, shift)
	settings := filepath.Join(plant.home, "home.json")
	if err := os.Rename(settings, settings+".away"); err != nil {
		t.Fatal(err)
	}
	p := startICP(t, plant.home, []string{"kiosk"})
	p.WaitFor("out of service", "not connected to a server")
	p.Type(termtest.Ctrl('z'), termtest.Ctrl('\\'), termtest.Ctrl('d'), quit)
	writeFile(t, settings, "{")
	p.WaitFor("out of service", "damaged")
	if err := os.Rename(settings+".away", settings); err != nil {
		t.Fatal(err)
	}
	p.signIn("operator1")
	p.WaitFor("Logbook")
}

func TestAKioskOpensNoFileForAnAdministrator(t *testing.T) {
	plant := newPlant(t, shift)
	p := startICP(t, plant.home, []string{"kiosk"})
	p.signIn(planttest.AdminName)
	p.shows([]string{"Verify the trail"}, "Export the trail", "Save a checkpoint")
	const refusal = "kiosk does not read or write files"
	for _, way := range []struct{ entry, shows, keys string }{
		{"Users", "operator1", "I"},
		{"Backup and keys", "Take a backup", enter},
		{"Events", "login", "x"},
		{"Verify the trail", "Checkpoint", tab + filepath.Join(plant.home, "icp.key") + save},
	} {
		p.choose(way.entry)
		p.WaitFor("│ "+strings.Fields(way.entry)[0], way.shows)
		p.Type(way.keys)
		p.WaitFor(refusal)
		p.Type(esc)
		p.WaitGone(refusal)
	}
}

func TestAnEssentialProgramOutlastsAHangUpUntilItsUserLaunchesItAgain(t *testing.T) {
	dir := t.TempDir()
	plant := newPlant(t, shift+`
[apps.historian]
essential = true
write_back = true
dir = '`+dir+`'
command = ["sh", "-c", "echo recording; while :; do if rm poke 2>/dev/null; then echo saved >{{file:state}}; touch alive; fi; sleep 0.05; done"]
[users.lead1]
grants = ["historian", "logbook"]`)
	planttest.Do(t, plant.Admin, api.ConfigSet, api.ConfigSetRequest{App: "historian", Name: "state", Data: []byte("given")})
	lost := plant.panel("lead1")
	lost.choose("Logbook")
	lost.WaitFor("logbook of lead1")
	lost.Type(termtest.F12)
	lost.choose("historian")
	lost.WaitFor("recording")
	lost.signal(syscall.SIGHUP)
	testenv.Until(t, "the session is locked and the logbook has ended", func() bool {
		s := plant.sessionsOf("lead1")
		return len(s) == 1 && s[0].Locked && len(s[0].Running) == 1
	})
	writeFile(t, filepath.Join(dir, "poke"), "")
	testenv.Until(t, "the historian answers", func() bool { _, err := os.Stat(filepath.Join(dir, "alive")); return err == nil })

	next := plant.panel("lead1")
	next.choose("historian")
	next.WaitFor("recording")
	lost.Wait()
	if got := planttest.Do(t, plant.Admin, api.ConfigGet, api.ConfigRef{App: "historian", Name: "state"}); strings.TrimSpace(string(got.Data)) != "saved" {
		t.Errorf("the stored value is %q", got.Data)
	}
	next.signal(syscall.SIGTERM)
	next.Wait()
}
