// Package wintest holds the tests of the real icp.exe, for Windows or Wine.
// They build it, unless ICP_TEST_EXE names one.
// They may import any package.
package wintest

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/windows"
)

const (
	password    = "four turbines and a spillway"
	waitTimeout = time.Minute // long enough for a machine under heavy load
)

// The programs under test, and one for them to launch, in an awkward folder.
var icpExe, toolExe string

func TestMain(m *testing.M) {
	if filepath.Base(os.Args[0]) == "plant tool.exe" {
		exit(tool(os.Args[1], os.Args[2:]))
	}
	exit(installAndRun(m))
}

func exit(err error) {
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	os.Exit(0)
}

func installAndRun(m *testing.M) error {
	dir, err := os.MkdirTemp("", "Plant Files (x86) & 工具 ")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	icpExe, toolExe = filepath.Join(dir, "icp.exe"), filepath.Join(dir, "plant tool.exe")
	if given := os.Getenv("ICP_TEST_EXE"); given != "" {
		err = copyFile(given, icpExe)
	} else if out, failed := exec.Command("go", "build", "-o", icpExe, "../../..").CombinedOutput(); failed != nil {
		err = fmt.Errorf("go build: %w\n%s", failed, out)
	}
	self, selfErr := os.Executable()
	if err := errors.Join(err, selfErr, copyFile(self, toolExe)); err != nil {
		return err
	}
	if m.Run() != 0 {
		return errors.New("some tests failed")
	}
	return nil
}

func copyFile(from, to string) error {
	data, err := os.ReadFile(from)
	if err != nil {
		return err
	}
	return os.WriteFile(to, data, 0o700)
}

// tool is the launched program.
func tool(verb string, args []string) error {
	switch verb {
	case "args":
		fmt.Printf("%q", args)
	case "getenv":
		fmt.Print(os.Getenv(args[0]))
	case "cat":
		data, err := os.ReadFile(args[0])
		fmt.Printf("%s", data)
		return err
	case "access":
		for _, path := range args {
			if err := checkOwnerOnly(path); err != nil {
				return err
			}
		}
	case "fork": // as far away as a child can get
		child := exec.Command(os.Args[0], "call", args[0])
		child.SysProcAttr = &syscall.SysProcAttr{CreationFlags: windows.DETACHED_PROCESS | windows.CREATE_NEW_PROCESS_GROUP}
		return child.Run()
	case "call": // the connection lasts as long as the process
		conn, err := net.Dial("tcp", args[0])
		if err == nil {
			_, err = io.Copy(io.Discard, conn)
		}
		return err
	default:
		return fmt.Errorf("no verb %q", verb)
	}
	return nil
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// A station is an account's folders, in which commands run as a signed-in user.
type station struct {
	t         *testing.T
	dir, home string
	token     string
}

// newStation returns one with no store, in a folder that everybody may read.
func newStation(t *testing.T) *station {
	dir := filepath.Join(t.TempDir(), "Control Room 一")
	makeSharedFolder(t, dir)
	return &station{t: t, dir: dir, home: filepath.Join(dir, "Local Settings", "icp")}
}

// newPlant returns a station with a store, at which chief may launch the
// application tool. In its keys, TOOL and DIR stand for toolExe and the station's folder.
func newPlant(t *testing.T, keys string) *station {
	s := newStation(t)
	s.give(password, "init", "--admin", "chief", "--password-stdin", "--key-file", `Key Files\master.key`, "--recovery-file", `Key Files\recovery.key`)
	s.signIn("chief")
	s.apply("[apps.tool]\n" + keys + "\n[roles.operator]\ngrants = ['tool/*']\n[users.chief]\nroles = ['admin', 'auditor', 'operator']\n")
	return s
}

func (s *station) path(name string) string { return filepath.Join(s.dir, name) }

// write saves text as Notepad would.
func (s *station) write(name, text string) {
	s.t.Helper()
	check(s.t, os.MkdirAll(filepath.Dir(s.path(name)), 0o700))
	check(s.t, os.WriteFile(s.path(name), []byte(strings.ReplaceAll(text, "\n", "\r\n")), 0o600))
}

func (s *station) apply(policy string) {
	s.t.Helper()
	s.write("plant apps.toml", "\ufeff"+strings.NewReplacer("TOOL", toolExe, "DIR", s.dir).Replace(policy))
	s.icp("apply", `.\plant apps.toml`)
}

func (s *station) signIn(user string) {
	s.t.Helper()
	s.token = strings.TrimSpace(s.give(password+"\r\n", "login", user, "--password-stdin", "--print-token"))
}

func (s *station) command(args ...string) *exec.Cmd {
	cmd := exec.Command(icpExe, args...)
	cmd.Dir = s.dir
	cmd.Env = slices.DeleteFunc(os.Environ(), func(variable string) bool { return strings.HasPrefix(variable, "ICP_") })
	cmd.Env = append(cmd.Env, "LOCALAPPDATA="+filepath.Dir(s.home), "ICP_TOKEN="+s.token)
	return cmd
}

// give returns the output of a command that reads input, or fails the test.
func (s *station) give(input string, args ...string) string {
	s.t.Helper()
	cmd, said := s.command(args...), new(bytes.Buffer)
	cmd.Stdin, cmd.Stderr = strings.NewReader(input), said
	out, err := cmd.Output()
	if err != nil {
		s.t.Fatalf("icp %q: %v\n%s%s", args, err, out, said)
	}
	return string(out)
}

func (s *station) icp(args ...string) string {
	s.t.Helper()
	return s.give("", args...)
}

func (s *station) want(output string, args ...string) {
	s.t.Helper()
	if got := s.icp(args...); got != output {
		s.t.Errorf("icp %q printed %s, want %s", args, got, output)
	}
}

func (s *station) wantFailure(status int, says string, args ...string) {
	s.t.Helper()
	cmd := s.command(args...)
	if out, _ := cmd.CombinedOutput(); cmd.ProcessState.ExitCode() != status || !strings.Contains(string(out), says) {
		s.t.Errorf("icp %q: %v, want %d and %q:\n%s", args, cmd.ProcessState, status, says, out)
	}
}

// start starts a command, which is killed when the test ends, and returns its messages.
func (s *station) start(args ...string) (*exec.Cmd, *bufio.Scanner) {
	s.t.Helper()
	cmd := s.command(args...)
	said, err := cmd.StderrPipe()
	check(s.t, err)
	check(s.t, cmd.Start())
	s.t.Cleanup(func() { _, _ = cmd.Process.Kill(), cmd.Wait() })
	return cmd, bufio.NewScanner(said)
}
