package launcher_test

import (
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
)

func TestAConfinedLauncherOffersProgramsNoShell(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("programs on Windows heed no such variables")
	}
	t.Setenv("SHELL", "/bin/sh")
	p := newPlant(t)
	p.launcher.Confine()
	a := app(play("environ"))
	a.Env = map[string]string{"EDITOR": "rvim"}
	p.install(a)
	got := p.run().output
	for _, want := range []string{"\nSHELL=/bin/false\n", "\nLESSSECURE=1\n", "\nVISUAL=/bin/false\n", "\nEDITOR=rvim\n"} {
		if !strings.Contains("\n"+got, want) {
			t.Errorf("%q is not in\n%s", want, got)
		}
	}
}

func TestAConfinedLauncherKeepsFilesOutOfItsUsersReach(t *testing.T) {
	p := newPlant(t)
	p.launcher.Confine()
	p.install(app(play()))
	key, planted := filepath.Join(p.home, "station.key"), filepath.Join(p.home, "new", "home.json")
	check(t, os.WriteFile(key, []byte("key"), 0o600))
	wantError(t, p.adopt(p.admin, key), "a kiosk does not read or write files")
	wantFile(t, key, "key")

	p.store("home.json", "{}", planted)
	_, err := p.launcher.Release(t.Context(), p.admin, "tool", "home.json")
	wantError(t, err, "a kiosk does not read or write files")
	p.run().wantFailure(t, 126, "in this station's own folder")
	wantGone(t, filepath.Dir(planted))
}
