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
	"github.com/icp/icp/ui/internal/paneltest"
)

func TestNoKeyOrItsSignalClosesAKiosk(t *testing.T) {
	plant := paneltest.NewPlant(t, paneltest.Shift)
	p := paneltest.StartICP(t, plant.Home, []string{"kiosk"})
	p.Shows([]string{"User name", "Sign in"}, "quit")
	p.Type("half a name", termtest.Ctrl('z'), termtest.Ctrl('\\'), termtest.Ctrl('d'), esc, quit, quit)
	p.Signal(os.Interrupt, syscall.SIGQUIT, syscall.SIGTSTP)
	p.SignIn("operator1")
	p.Shows([]string{"Logbook", "Ctrl+L lock"}, "quit")
	p.Choose("Logbook")
	p.WaitFor("logbook of operator1")
	p.Type(termtest.F12, quit)
	p.WaitFor("Sign out, and stop Logbook?")
	p.Type(quit, "y")
	p.WaitFor("Signed out.", "User name")
	p.SignIn("accountant1")
	p.WaitFor("Ledger")
	p.Type(quit)
	p.WaitFor("Signed out.", "User name")
	p.Signal(syscall.SIGTERM)
	if p.Wait() != 0 {
		t.Errorf("SIGTERM ended it with %v", p.Cmd.ProcessState)
	}
}

func TestAKioskWithoutAStoreOffersNoSetUpAndWaitsToBeMended(t *testing.T) {
	plant := paneltest.NewPlant(t, paneltest.Shift)
	settings := filepath.Join(plant.Home, "home.json")
	if err := os.Rename(settings, settings+".away"); err != nil {
		t.Fatal(err)
	}
	p := paneltest.StartICP(t, plant.Home, []string{"kiosk"})
	p.WaitFor("out of service", "not connected to a server")
	p.Type(termtest.Ctrl('z'), termtest.Ctrl('\\'), termtest.Ctrl('d'), quit)
	paneltest.WriteFile(t, settings, "{")
	p.WaitFor("out of service", "damaged")
	if err := os.Rename(settings+".away", settings); err != nil {
		t.Fatal(err)
	}
	p.SignIn("operator1")
	p.WaitFor("Logbook")
}

func TestAKioskOpensNoFileForAnAdministrator(t *testing.T) {
	plant := paneltest.NewPlant(t, paneltest.Shift)
	p := paneltest.StartICP(t, plant.Home, []string{"kiosk"})
	p.SignIn(planttest.AdminName)
	p.Shows([]string{"Verify the trail"}, "Export the trail", "Save a checkpoint")
	const refusal = "kiosk does not read or write files"
	for _, way := range []struct{ entry, shows, keys string }{
		{"Users", "operator1", "I"},
		{"Backup and keys", "Take a backup", enter},
		{"Events", "login", "x"},
		{"Verify the trail", "Checkpoint", tab + filepath.Join(plant.Home, "icp.key") + save},
	} {
		p.Choose(way.entry)
		p.WaitFor("│ "+strings.Fields(way.entry)[0], way.shows)
		p.Type(way.keys)
		p.WaitFor(refusal)
		p.Type(esc)
		p.WaitGone(refusal)
	}
}

func TestAnEssentialProgramOutlastsAHangUpUntilItsUserLaunchesItAgain(t *testing.T) {
	dir := t.TempDir()
	plant := paneltest.NewPlant(t, paneltest.Shift+`
[apps.historian]
essential = true
write_back = true
dir = '`+dir+`'
command = ["sh", "-c", "echo recording; while :; do if rm poke 2>/dev/null; then echo saved >{{file:state}}; touch alive; fi; sleep 0.05; done"]
[users.lead1]
grants = ["historian", "logbook"]`)
	planttest.Do(t, plant.Admin, api.ConfigSet, api.ConfigSetRequest{App: "historian", Name: "state", Data: []byte("given")})
	lost := plant.Panel("lead1")
	lost.Choose("Logbook")
	lost.WaitFor("logbook of lead1")
	lost.Type(termtest.F12)
	lost.Choose("historian")
	lost.WaitFor("recording")
	lost.Signal(syscall.SIGHUP)
	testenv.Until(t, "the session is locked and the logbook has ended", func() bool {
		s := plant.SessionsOf("lead1")
		return len(s) == 1 && s[0].Locked && len(s[0].Running) == 1
	})
	paneltest.WriteFile(t, filepath.Join(dir, "poke"), "")
	testenv.Until(t, "the historian answers", func() bool { _, err := os.Stat(filepath.Join(dir, "alive")); return err == nil })

	next := plant.Panel("lead1")
	next.Choose("historian")
	next.WaitFor("recording")
	lost.Wait()
	if got := planttest.Do(t, plant.Admin, api.ConfigGet, api.ConfigRef{App: "historian", Name: "state"}); strings.TrimSpace(string(got.Data)) != "saved" {
		t.Errorf("the stored value is %q", got.Data)
	}
	next.Signal(syscall.SIGTERM)
	next.Wait()
}
