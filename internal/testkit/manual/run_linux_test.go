package manual

import (
	"encoding/pem"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/charmbracelet/x/ansi"
	"github.com/pquerna/otp/totp"

	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/internal/testkit/termtest"
	"github.com/icp/icp/internal/testkit/testenv"
)

// tools are all that a page finds on its PATH, besides icp and what it needs.
// So a new block that calls sudo or systemctl fails, and changes nothing.
var tools = strings.Fields("base64 bash cat cp cut date grep head ls mkdir mktemp rm sed sh sha256sum sleep tail")

// needs are the further programs and servers of each page.
var needs = map[string][]string{
	"README":       {"go"},
	"audit-format": {"openssl"},
	"directory":    {"slapd"},
	"server":       {"curl", "postgres"},
	"sign-in":      {"oathtool"},
	"web":          {"curl"},
}

// TestEveryBlockRuns types each page's commands into a shell of its own. That
// starts as the administrator of a copy of testdata/plant.toml.
func TestEveryBlockRuns(t *testing.T) {
	testenv.Lengthy(t)
	site := newSite(t)
	for _, p := range readPages(t) {
		t.Run(p.name(), func(t *testing.T) {
			steps, scene := p.steps(t), readScene(t, p)
			if len(steps) == 0 {
				return
			}
			t.Parallel()
			sh := site.shell(t, needs[p.name()])
			for _, f := range scene.files {
				sh.write(f.Name, string(f.Data))
			}
			sh.run("the scene of "+p.path, "plant\n"+scene.setUp)
			for _, st := range steps {
				place := fmt.Sprintf("%s:%d", p.path, st.line)
				script, err := scene.script(st, sh.dir, site.web.Listener.Addr().String())
				if err != nil {
					t.Fatalf("%s: %v", place, err)
				}
				screen := sh.run(place, script)
				for _, line := range st.prints {
					if !strings.Contains(oneLine(screen), oneLine(line)) {
						t.Errorf("%s does not print %q:\n%s", place, line, screen)
					}
				}
			}
			for _, f := range scene.around {
				t.Errorf("%s has no command that starts with %q, as its scene expects", p.path, f.Name)
			}
		})
	}
}

func oneLine(text string) string { return strings.Join(strings.Fields(text), " ") }

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// A site is what all pages share: the binary, a plant to copy, and a web application.
type site struct {
	icp, plant string
	goEnv      []string // with which go builds from what it has already
	web        *httptest.Server
}

func newSite(t *testing.T) *site {
	s, goTool := &site{icp: filepath.Join(t.TempDir(), "icp")}, testenv.Program(t, "go")
	if out, err := exec.Command(goTool, "build", "-buildvcs=false", "-o", s.icp, root).CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	names := []string{"GOCACHE", "GOMODCACHE", "GOFLAGS", "CGO_ENABLED"}
	values, err := exec.Command(goTool, append([]string{"env"}, names...)...).Output()
	must(t, err)
	for i, name := range names {
		s.goEnv = append(s.goEnv, name+"="+strings.Split(string(values), "\n")[i])
	}
	s.web = httptest.NewTLSServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		name, password, _ := r.BasicAuth()
		fmt.Fprintf(w, "%s for %s, password right: %t\n", r.URL.Path, name, password == planttest.Password)
	}))
	t.Cleanup(s.web.Close)
	sh := s.shell(t, nil)
	sh.run("testdata/plant.toml", "first_plant")
	s.plant = sh.dir
	return s
}

// A shell is a bash on a pseudo-terminal, with testdata/scene.bash read in.
type shell struct {
	*termtest.Terminal
	t     *testing.T
	dir   string
	steps int
}

func (s *site) shell(t *testing.T, needs []string) *shell {
	dir, err := os.MkdirTemp("", "icp-manual-") // t.TempDir is too long for a socket's path
	must(t, err)
	t.Cleanup(func() { os.RemoveAll(dir) })
	clone, err := filepath.Abs(root)
	must(t, err)
	sh, bin := &shell{t: t, dir: dir}, filepath.Join(dir, "bin")
	sh.write("password-file", planttest.Password+"\n")
	sh.write("web.pem", string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: s.web.Certificate().Raw})))
	must(t, os.Mkdir(bin, 0o700))
	must(t, os.Symlink(s.icp, filepath.Join(bin, "icp")))

	cmd := exec.Command(testenv.Program(t, "bash"), filepath.Join(clone, "internal", "testkit", "manual", "testdata", "scene.bash"))
	cmd.Dir, cmd.Env = dir, []string{
		"PATH=" + bin, "HOME=" + dir, "TMPDIR=" + dir, "TZ=UTC", "LANG=C.UTF-8", "SSL_CERT_FILE=" + filepath.Join(dir, "web.pem"),
		"DBUS_SESSION_BUS_ADDRESS=unix:path=" + filepath.Join(dir, "no-bus"), "clone=" + clone, "first=" + s.plant,
	}
	for _, name := range slices.Concat(tools, needs) {
		switch name {
		case "postgres":
			db := testenv.Postgres(t)
			db.SQL("CREATE DATABASE icp")
			cmd.Env = append(cmd.Env, fmt.Sprintf("database=%s@%s:%d", db.User, db.Host, db.Port), "PGPASSWORD="+db.Password)
		case "slapd":
			ldap := testenv.Slapd(t)
			ldap.AddGroup("Operators")
			ldap.AddGroup("Shift Leads", ldap.AddUser("lead2", "sAMAccountName: lead2"))
			cmd.Env = append(cmd.Env, "ldap="+strings.TrimPrefix(ldap.TLSURL, "ldaps://"), "ldap_ca="+ldap.CAFile,
				"ldap_reader="+testenv.LDAPReader, "ldap_password="+testenv.LDAPPassword)
		case "go":
			cmd.Env = append(append(cmd.Env, s.goEnv...), "GOPROXY=off", "GOTOOLCHAIN=local", "compilers="+os.Getenv("PATH"))
			fallthrough
		default:
			must(t, os.Symlink(testenv.Program(t, name), filepath.Join(bin, name)))
		}
	}
	sh.Terminal = termtest.Start(t, cmd)
	sh.Resize(132, 60)
	t.Cleanup(func() {
		if t.Failed() {
			_ = syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) // the shell's group, if any of it is left
			return
		}
		sh.Type(termtest.Ctrl('d'))
		sh.Wait()
	})
	return sh
}

func (sh *shell) write(name, text string) {
	path := filepath.Join(sh.dir, name)
	must(sh.t, os.MkdirAll(filepath.Dir(path), 0o700))
	must(sh.t, os.WriteFile(path, []byte(text), 0o700))
}

var (
	secretPrompt = regexp.MustCompile(`(?i)(password|value)[^\n]*:$`)
	codePrompt   = regexp.MustCompile(`type in ([A-Z2-7 ]+)\nThe code that it shows:$`)
)

// run has the shell run a script, answers what that asks, and returns the screen.
func (sh *shell) run(place, script string) string {
	sh.t.Helper()
	sh.steps++
	name := "step-" + strconv.Itoa(sh.steps)
	sh.write(name, script)
	sh.Type(name, termtest.Enter)
	for answered := ""; ; {
		screen := strings.TrimSpace(sh.Until("the end of "+place, func(screen string) bool {
			screen = strings.TrimSpace(screen)
			return strings.Contains(screen, "["+name+" ") || sh.Mode(ansi.ModeAltScreenSaveCursor) ||
				screen != answered && (secretPrompt.MatchString(screen) || codePrompt.MatchString(screen))
		}))
		switch key := codePrompt.FindStringSubmatch(screen); {
		case strings.Contains(screen, "["+name+" failed]"):
			sh.t.Fatalf("%s fails:\n%s\n%s", place, script, screen)
		case strings.Contains(screen, "["+name+" done]"):
			return screen
		case sh.Mode(ansi.ModeAltScreenSaveCursor):
			sh.usePanel()
		case key != nil:
			code, err := totp.GenerateCode(strings.ReplaceAll(key[1], " ", ""), time.Now())
			must(sh.t, err)
			sh.Type(code, termtest.Enter)
		case secretPrompt.MatchString(screen):
			sh.Type(planttest.Password, termtest.Enter)
		}
		answered = screen
	}
}

// usePanel waits for the sign-in screen, follows the lines of the file "keys"
// if the scene has made one, and quits. Each is "TEXT TO WAIT FOR => KEYS".
func (sh *shell) usePanel() {
	sh.t.Helper()
	sh.WaitFor("Password")
	keys, _ := os.ReadFile(filepath.Join(sh.dir, "keys")) // most scenes have none
	spell := strings.NewReplacer("⏎", termtest.Enter, "PASSWORD", planttest.Password)
	for line := range strings.Lines(string(keys)) {
		text, typed, _ := strings.Cut(line, " =>")
		sh.WaitFor(text)
		sh.Type(spell.Replace(strings.TrimSpace(typed)))
	}
	sh.Type(termtest.Ctrl('c'))
	sh.Until("the shell again", func(string) bool { return !sh.Mode(ansi.ModeAltScreenSaveCursor) })
}
