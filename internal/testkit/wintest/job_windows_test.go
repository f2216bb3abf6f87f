package wintest

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"strings"
	"testing"
	"time"
)

const showsSecret = "command = ['TOOL', 'getenv', 'DB_PASSWORD']\nenv = { DB_PASSWORD = '{{secret:db_password}}' }"

// doMainJob starts as chief, in a plant whose tool is showsSecret.
func (s *station) doMainJob() {
	s.t.Helper()
	const secret = `p@ss "wörd" 100% \ 密码`
	chief := s.token
	s.give(secret, "config", "set", "tool", "db_password")
	s.apply("[users.operator1]\nroles = ['operator']\n")
	s.give(password, "user", "passwd", "operator1", "--password-stdin", "--permanent")
	s.signIn("operator1")
	s.want(secret, "run", "tool")
	s.wantFailure(4, "", "config", "get", "tool", "db_password")
	s.token = chief
	s.icp("audit", "verify")
	if trail := s.icp("audit", "export", "--format", "jsonl", "--user", "operator1"); !strings.Contains(trail, `"event":"exit"`) || strings.Contains(trail, "p@ss") {
		s.t.Errorf("the trail is:\n%s", trail)
	}
}

func TestTheMainJobOnALocalStore(t *testing.T) {
	t.Parallel()
	s := newPlant(t, showsSecret)
	s.doMainJob()
	s.icp("doctor")
}

func TestTheMainJobAtAStationOfAServer(t *testing.T) {
	t.Parallel()
	server, workstation := newPlant(t, showsSecret), newStation(t)
	code := strings.TrimSpace(server.icp("station", "add", "control-room"))
	serving, log := server.start("serve", "--listen", "127.0.0.1:0")
	var entry struct{ Msg, URL string }
	for entry.Msg != "listening" {
		if !log.Scan() || json.Unmarshal(log.Bytes(), &entry) != nil {
			t.Fatalf("the server does not listen: %+v %s", entry, log.Text())
		}
	}
	workstation.icp("connect", entry.URL, "--ca", server.home+`\ca.pem`, "--enroll", code)
	check(t, checkOwnerOnly(workstation.home+`\station.key`))
	workstation.signIn("chief")
	workstation.doMainJob()

	check(t, serving.Process.Kill())
	_ = serving.Wait()
	workstation.wantFailure(5, "", "menu")
	server.signIn("chief")
	server.icp("audit", "verify")
}

func TestTheStoreIsRotatedBackedUpAndRestoredEvenOverDamage(t *testing.T) {
	t.Parallel()
	s := newPlant(t, showsSecret)
	s.give("before", "config", "set", "tool", "db_password")
	s.icp("key", "rotate")
	s.icp("backup", `.\last night.backup`)
	s.give("after", "config", "set", "tool", "db_password")
	restore := func() {
		t.Helper()
		s.icp("restore", s.path("last night.backup"), "--recovery-file", `Key Files\recovery.key`, "--replace")
		s.signIn("chief")
		s.want("before", "run", "tool")
		s.icp("audit", "verify")
	}
	restore()

	store, err := os.ReadFile(s.home + `\icp.db`)
	check(t, err)
	clear(store[2*os.Getpagesize():]) // all but the two pages that say where the rest is
	check(t, os.WriteFile(s.home+`\icp.db`, store, 0o600))
	s.wantFailure(6, "icp restore", "menu")
	restore()
}

func TestAJobObjectEndsTheWholeTree(t *testing.T) {
	for name, end := range map[string]func(*station, *os.Process){
		"when icp is killed":        func(s *station, icp *os.Process) { check(s.t, icp.Kill()) },
		"when the grant is removed": func(s *station, _ *os.Process) { s.icp("role", "revoke", "operator", "tool/*") },
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			phone, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
			check(t, err)
			defer phone.Close()
			s := newPlant(t, fmt.Sprintf("command = ['TOOL', 'fork', '%s']", phone.Addr()))
			running, _ := s.start("run", "tool")
			check(t, phone.SetDeadline(time.Now().Add(waitTimeout)))
			grandchild, err := phone.Accept()
			check(t, err)
			defer grandchild.Close()

			end(s, running.Process)
			check(t, grandchild.SetDeadline(time.Now().Add(waitTimeout)))
			if _, err := grandchild.Read(make([]byte, 1)); os.IsTimeout(err) {
				t.Fatal("the program's detached child runs on")
			}
			_ = running.Wait()
		})
	}
}

func TestArgumentsReachAnExeAndABatchFileAsTyped(t *testing.T) {
	t.Parallel()
	s := newPlant(t, "command = ['TOOL', 'args']\nallow_args = true\n[apps.tool.functions.batch]\ncommand = ['DIR\\start tool.bat']")
	check(t, copyFile(toolExe, s.path("plant tool.exe")))
	s.write("start tool.bat", `@"%~dp0plant tool.exe" args %*`+"\n")

	args := []string{"plain", "two words", "", `C:\Plant Data\`, `\\server\share`, "a&b|c>d", "(x),y;z=1", "!x!^", "工作票"}
	s.want(fmt.Sprintf("%q", args), append([]string{"run", "tool/batch", "--"}, args...)...)
	for _, arg := range []string{`say "hi"`, `\"`, `"&calc`, "%PATH%", "two\r\nlines"} {
		s.wantFailure(125, "cannot safely be given", "run", "tool/batch", "--", arg)
		args = append(args, arg)
	}
	s.want(fmt.Sprintf("%q", args), append([]string{"run", "tool", "--"}, args...)...)
}

func TestPathsWithBackslashesAndSpacesWork(t *testing.T) {
	t.Parallel()
	// A bare name without its ending, in a folder that is given only for Windows.
	s := newPlant(t, "command = ['/opt/tool']\n[apps.tool.windows]\ndir = 'DIR\\Old Program\\'\ncommand = ['plant tool', 'cat', 'new settings\\db.ini']")
	const settings = `Old Program\new settings\db.ini`
	s.write(settings, "password=tiger\n")
	check(t, copyFile(toolExe, s.path(`Old Program\plant tool.exe`)))
	wantGone := func() {
		t.Helper()
		if _, err := os.Lstat(s.path(settings)); !errors.Is(err, fs.ErrNotExist) {
			t.Errorf("the settings are there outside a launch (%v)", err)
		}
	}

	s.icp("app", "adopt", "tool", settings)
	wantGone()
	s.want("password=tiger\r\n", "run", "tool")
	wantGone()

	s.write("exported.toml", s.icp("export"))
	s.icp("apply", s.path("exported.toml"))
	s.want("password=tiger\r\n", "run", "tool")

	s.icp("app", "release", "tool", "db.ini")
	if data, err := os.ReadFile(s.path(settings)); string(data) != "password=tiger\r\n" {
		t.Errorf("the released file holds %q (%v)", data, err)
	}
}
