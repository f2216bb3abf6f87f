package cli_test

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/internal/testkit/servetest"
	"github.com/icp/icp/internal/testkit/termtest"
	"github.com/icp/icp/internal/testkit/testenv"
)

const stationID = 61236

// An sshStation is a real sshd with the shipped configuration, in front of a real server.
type sshStation struct {
	*workstation
	site *servetest.Site
	node *servetest.Node
	port string
}

// stationSystem gives sshd mounts and processes of its own, so that the account,
// its files and its logins exist nowhere else and end with it.
const stationSystem = `set -e
mount -t tmpfs -o mode=755 none /run; mount -t tmpfs none /var/log; mount -t tmpfs none /dev/shm
mkdir /run/sshd /run/station; touch /run/icp; cp id.pub /run/keys; chmod 644 /run/keys
mount --bind "$1" /run/icp; mount --bind station /run/station; mount --bind passwd /etc/passwd
exec "$0" -D -e -f "$PWD/sshd_config"`

const stationApps = `
[apps.worksheet]
title = "Worksheet"
write_back = true
command = ["sh", "-c", "echo $ICP_USER reads $(cat db.ini) with $SHELL; read -r line; echo $line >db.ini; echo now $(cat db.ini); read -r line"]
[apps.byhand]
title = "By hand"
command = ["sh", "-c", "cat db.ini; echo as $(id -u), $(ls -A)"]
[roles.everyone]
grants = ["worksheet", "byhand"]
[users.operator]
`

func shipped(t *testing.T, name string) string {
	text, err := os.ReadFile(filepath.Join("..", "..", "packaging", "kiosk", name))
	if err != nil {
		t.Fatal(err)
	}
	return strings.NewReplacer("/usr/bin/icp", "/run/icp", "/var/lib/icp-station", "/run/station", "/etc/ssh/icp-station.keys", "/run/keys").Replace(string(text))
}

// newSSHStation gives the account the shipped shell, unless another is named.
func newSSHStation(t *testing.T, shell, sshdConfig string) *sshStation {
	testenv.Lengthy(t)
	sshd, unshare, icp := testenv.Program(t, "sshd"), testenv.Program(t, "unshare"), testenv.Program(t, "icp")
	if os.Geteuid() != 0 || exec.Command(unshare, "-mpf", "--mount-proc", "true").Run() != nil {
		t.Skip("giving sshd an account of its own takes root, and namespaces")
	}
	t.Parallel()
	s := &sshStation{workstation: &workstation{t: t, dir: t.TempDir(), env: []string{"PATH=" + os.Getenv("PATH")}}}
	s.site = servetest.New(t, icp, "", stationApps)
	s.site.Run(planttest.Password, "user", "passwd", "operator", "--password-stdin", "--permanent")
	s.site.Run("secret", "config", "set", "worksheet", "db.ini", "--path", "/run/station/db.ini")
	s.node = s.site.Start()
	s.do("", "connect", s.node.Address.String(), "--ca", s.site.CA(), "--home", s.path("station/.local/share/icp"))
	s.run("chown", "-R", fmt.Sprint(stationID, ":", stationID), "station")
	for _, key := range []string{"id", "host"} {
		s.run(testenv.Program(t, "ssh-keygen"), "-q", "-t", "ed25519", "-N", "", "-f", key)
	}

	account := strings.Fields(shipped(t, "icp-kiosk.sysusers"))
	if shell == "" {
		shell = account[len(account)-1]
	}
	s.write("passwd", fmt.Sprintf("root:*:0:0::/:/bin/false\nsshd:*:61237:61237::/run/sshd:/bin/false\nicp-station:*:%d:%[1]d::%s:%s\n", stationID, account[len(account)-2], shell))
	s.check(os.Chmod(s.path("passwd"), 0o644))
	free, err := net.Listen("tcp", "127.0.0.3:0") // where no outgoing connection can take the port meanwhile
	s.check(err)
	_, s.port, _ = net.SplitHostPort(free.Addr().String())
	free.Close()
	s.write("kiosk.conf", sshdConfig)
	// What follows the Include is as lax as a server could be.
	s.write("sshd_config", fmt.Sprintf("Include %s\nListenAddress 127.0.0.3:%s\nHostKey %s\nPidFile none\nAuthorizedKeysFile /run/keys\n", s.path("kiosk.conf"), s.port, s.path("host"))+
		"AcceptEnv *\nPermitUserEnvironment yes\nX11Forwarding yes\nSubsystem sftp internal-sftp\n")

	cmd := s.command(unshare, "-mpf", "--mount-proc", "--kill-child", "sh", "-c", stationSystem, sshd, icp)
	cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	log, err := cmd.StderrPipe()
	s.check(err)
	s.check(cmd.Start())
	t.Cleanup(func() {
		_ = cmd.Process.Kill()
		_ = cmd.Wait()
	})
	if line, _ := bufio.NewReader(log).ReadString('\n'); !strings.Contains(line, "Server listening") {
		t.Fatalf("sshd did not start: %s", line)
	}
	go io.Copy(io.Discard, log) //nolint:errcheck // it ends with sshd
	return s
}

func (s *sshStation) run(name string, args ...string) {
	if out, err := s.command(name, args...).CombinedOutput(); err != nil {
		s.t.Fatalf("%s: %v\n%s", name, err, out)
	}
}

func (s *sshStation) ssh(args ...string) *exec.Cmd {
	return s.command(testenv.Program(s.t, "ssh"), append([]string{
		"-F", "none", "-i", "id", "-p", s.port, "-o", "BatchMode=yes", "-o", "StrictHostKeyChecking=no", "-o", "UserKnownHostsFile=/dev/null", "icp-station@127.0.0.3",
	}, args...)...)
}

func (s *sshStation) signIn(user string, args ...string) *termtest.Terminal {
	term := termtest.Start(s.t, s.ssh(args...))
	term.WaitFor("User name", "Sign in")
	term.Type(user, termtest.Enter, planttest.Password, termtest.Enter)
	term.WaitFor("Worksheet", "Ctrl+L lock")
	return term
}

// kiosks returns the processes that run the station's icp.
func (s *sshStation) kiosks() (pids []int) {
	station, err := os.Stat(s.path("station"))
	s.check(err)
	all, _ := filepath.Glob("/proc/[0-9]*")
	for _, dir := range all {
		exe, _ := os.Readlink(dir + "/exe")
		if cwd, err := os.Stat(dir + "/cwd"); err == nil && exe == "/run/icp" && os.SameFile(cwd, station) {
			pid, _ := strconv.Atoi(filepath.Base(dir))
			pids = append(pids, pid)
		}
	}
	return pids
}

func TestUnderSSHAKioskServesTwoUsersAndLeavesNothingWhenItEnds(t *testing.T) {
	s := newSSHStation(t, "", shipped(t, "icp-kiosk.sshd.conf"))
	one, two := s.signIn("operator"), s.signIn(planttest.AdminName)
	one.Type(termtest.Ctrl('z'), termtest.Ctrl('\\'), termtest.Ctrl('d'), "/Worksheet", termtest.Enter)
	one.WaitFor("operator reads secret with /bin/false")
	probe := exec.Command("unshare", "-Urm", "true")
	probe.Dir, probe.SysProcAttr = "/", &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: stationID, Gid: stationID}}
	if probe.Run() != nil {
		t.Skip("this system gives ordinary accounts no namespaces")
	}
	one.Type("changed", termtest.Enter)
	one.WaitFor("now changed")
	two.Type("/By hand", termtest.Enter)
	two.WaitFor("has ended", "db.ini: No such file", fmt.Sprint("as ", stationID, ", .local db.ini"))
	two.Type(termtest.Enter, "/Worksheet", termtest.Enter)
	two.WaitFor("admin reads secret")

	one.Type(termtest.F12, termtest.Ctrl('c'), "y")
	one.WaitFor("Signed out.", "User name")
	testenv.Until(s.t, "what the operator saved is stored", func() bool { return s.site.Run("", "config", "get", "worksheet", "db.ini") == "changed\n" })
	one.Type(termtest.Ctrl('c'), termtest.Enter, "~.")
	one.Wait()
	testenv.Until(s.t, "the kiosk that was hung up has ended", func() bool { return len(s.kiosks()) == 1 })

	s.check(syscall.Kill(s.kiosks()[0], syscall.SIGKILL))
	two.Wait()
	testenv.Until(s.t, "the crashed kiosk's file is cleared", func() bool { return gone(s.path("station/db.ini")) })

	s.node.Kill()
	three := termtest.Start(t, s.ssh())
	three.WaitFor("User name")
	three.Type("operator", termtest.Enter, planttest.Password, termtest.Enter)
	three.WaitFor("reached", "User name")
}

func TestUnderSSHNothingButThePanelIsOnOffer(t *testing.T) {
	for name, shell := range map[string]string{"icp as the shell": "", "ForceCommand alone": "/bin/sh"} {
		t.Run(name, func(t *testing.T) {
			s := newSSHStation(t, shell, shipped(t, "icp-kiosk.sshd.conf"))
			s.check(os.Mkdir(s.path("station/.ssh"), 0o755))
			s.check(os.WriteFile(s.path("station/.ssh/rc"), []byte("touch ran\n"), 0o644))
			s.check(os.WriteFile(s.path("station/.ssh/environment"), []byte("ICP_HOME=/nowhere\n"), 0o644))
			for _, try := range []struct {
				says string
				args []string
			}{
				{"runs only the panel", []string{"touch ran"}},
				{"administratively prohibited", []string{"-W", s.node.Address.Host}},
				{"forwarding failed", []string{"-N", "-o", "ExitOnForwardFailure=yes", "-R", "0:" + s.node.Address.Host}},
			} {
				if out, err := s.ssh(try.args...).CombinedOutput(); err == nil || !strings.Contains(string(out), try.says) {
					t.Errorf("ssh %q gave %q (%v)", try.args, out, err)
				}
			}
			sftp := s.ssh("-s", "sftp")
			sftp.Stdin = strings.NewReader("\x00\x00\x00\x05\x01\x00\x00\x00\x03") // a client's greeting
			if answer, _ := sftp.Output(); len(answer) > 0 || sftp.ProcessState.ExitCode() != 2 {
				t.Errorf("sftp answered %q (%v)", answer, sftp.ProcessState)
			}
			s.signIn("operator", "-t", "-o", "SetEnv=ICP_HOME=/nowhere ICP_SERVER=unix:///nowhere", "touch ran")
			if !gone(s.path("station/ran")) {
				t.Error("a command ran")
			}
		})
	}
}

func TestUnderSSHALoginShellAloneIsAKiosk(t *testing.T) {
	s := newSSHStation(t, "", "")
	for _, args := range [][]string{nil, {"-t", "version"}, {"-t", "icp kiosk --home /nowhere"}} {
		term := s.signIn("operator", args...)
		term.Type(termtest.Ctrl('c'))
		term.WaitFor("Signed out.", "User name")
	}
}

func TestTheConsoleUnitIsValid(t *testing.T) {
	dir := t.TempDir()
	unit := strings.ReplaceAll(shipped(t, "icp-kiosk@.service"), "/run/icp", testenv.Program(t, "icp"))
	path := filepath.Join(dir, "icp-kiosk@tty1.service")
	if err := os.WriteFile(path, []byte(unit), 0o644); err != nil {
		t.Fatal(err)
	}
	if out, err := exec.Command(testenv.Program(t, "systemd-analyze"), "verify", "--man=no", path).CombinedOutput(); err != nil || strings.Contains(string(out), "icp-kiosk") {
		t.Errorf("%v\n%s", err, out)
	}
}

func TestWhereNamespacesAreForbiddenAFixedPathIsSharedAndDoctorSaysSo(t *testing.T) {
	w := newWorkstation(t, script("cat db.ini"))
	w.do("secret", "config", "set", "tool", "db.ini", "--path", w.path("db.ini"))
	const forbid = "mount -t tmpfs none /dev/shm && echo 0 >/proc/sys/user/max_mnt_namespaces"
	unshare := testenv.Program(t, "unshare")
	if w.command(unshare, "-Urm", "sh", "-c", forbid).Run() != nil {
		t.Skip("forbidding namespaces for one test takes a namespace")
	}
	out, _ := w.command(unshare, "-Urm", "sh", "-c", forbid+"; icp run tool; icp doctor").CombinedOutput()
	if text := strings.Join(strings.Fields(string(out)), " "); !strings.HasPrefix(text, "secret") || !strings.Contains(text, "warning fixed paths") || !strings.Contains(text, "no more namespaces") {
		t.Errorf("got %s", out)
	}
	if out := w.do("", "doctor"); !strings.Contains(out, "visible only to the program") {
		t.Errorf("with namespaces, got %s", out)
	}
}
