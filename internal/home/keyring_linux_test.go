package home_test

import (
	"bufio"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/godbus/dbus/v5"

	"github.com/icp/icp/internal/testkit/testenv"
)

// startKeyring starts a session bus with an unlocked gnome-keyring on it, and
// returns the variable that leads there.
func startKeyring(t *testing.T) string {
	bus, daemon := testenv.Program(t, "dbus-daemon"), testenv.Program(t, "gnome-keyring-daemon")
	dir, err := os.MkdirTemp("", "icp-bus-") // short enough for a socket
	check(t, err)
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	address := "unix:path=" + filepath.Join(dir, "bus")
	variable := "DBUS_SESSION_BUS_ADDRESS=" + address
	start := func(cmd *exec.Cmd) {
		cmd.Env = []string{variable, "HOME=" + dir, "XDG_RUNTIME_DIR=" + dir}
		check(t, cmd.Start())
		t.Cleanup(func() {
			_ = cmd.Process.Kill()
			_ = cmd.Wait()
		})
	}
	cmd := exec.Command(bus, "--session", "--nofork", "--print-address", "--address", address)
	out, err := cmd.StdoutPipe()
	check(t, err)
	start(cmd)
	_, err = bufio.NewReader(out).ReadString('\n')
	check(t, err)

	conn, err := dbus.Connect(address)
	check(t, err)
	defer conn.Close()
	check(t, conn.AddMatchSignal(dbus.WithMatchMember("NameOwnerChanged"), dbus.WithMatchArg(0, "org.freedesktop.secrets")))
	signals := make(chan *dbus.Signal, 8)
	conn.Signal(signals)
	cmd = exec.Command(daemon, "--foreground", "--unlock", "--components=secrets")
	cmd.Stdin = strings.NewReader("the desktop's password")
	start(cmd)
	for signal := range signals {
		if strings.HasSuffix(signal.Name, "NameOwnerChanged") {
			break
		}
	}
	return variable
}

func TestTheKeyringKeepsTheMasterKeyAndTheLogin(t *testing.T) {
	m := newMachine(t)
	headless := *m
	m.env = append(slices.Clip(m.env), startKeyring(t))
	says := func(out, want string) {
		t.Helper()
		if !strings.Contains(out, want) {
			t.Errorf("got %q, want %q", out, want)
		}
	}
	setUp := []string{"init", "--admin", "admin", "--password-stdin", "--recovery-file", "recovery.key"}
	says(headless.icp(5, setUp...), "--key-file")
	if files, _ := os.ReadDir(m.dir); len(files) > 0 {
		t.Errorf("without a keyring, it left %v", files)
	}

	m.icp(0, setUp...)
	m.icp(3, "whoami")
	m.icp(0, "login", "admin", "--password-stdin")
	says(m.icp(0, "whoami"), "admin")
	if files, _ := os.ReadDir(m.path("home")); len(files) != 2 {
		t.Errorf("the home holds %v, more than its settings and the store", files)
	}
	says(headless.icp(5, "whoami"), "keyring")
	says(headless.icp(5, "doctor"), "the master key is in the keyring")

	// The old entry goes when the key is replaced, so the old settings lead nowhere.
	before, err := os.ReadFile(m.path("home/home.json"))
	check(t, err)
	m.icp(0, "key", "replace", "--keyring")
	m.icp(0, "whoami")
	check(t, os.WriteFile(m.path("home/home.json"), before, 0o600))
	says(m.icp(5, "whoami"), "not in this account's keyring")
	m.icp(0, "key", "recover", "--recovery-file", "recovery.key")

	m.icp(0, "logout")
	says(m.icp(3, "whoami"), "you are not signed in")
}
