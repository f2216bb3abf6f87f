package manual

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/txtar"
)

// notRun lists all that is not run, by page and first words.
var notRun = []struct {
	page, start string
	whole       bool // the command's block, and not it alone
	why         string
}{
	{"README", "go test ./...", false, "would run this test"},
	{"install", "sudo -u icp icp init", true, "needs systemd and the package's account; .ci/packages serves with that account"},
	{"install", "go run ./packaging/release", true, "compiles for other systems; .ci/packages builds a release"},
	{"kiosk", "install -D -m 644 icp-kiosk.sysusers", true, "makes an account"},
	{"kiosk", "install -m 644 icp-kiosk@.service", true, "needs systemd and a console"},
	{"kiosk", "install -m 644 icp-kiosk.sshd.conf", true, "changes the machine's sshd; the kiosk's tests give that file to their own"},
}

// A step is one command of a page.
type step struct {
	line    int
	block   int      // the first line of the block, if that has several steps
	text    string   // as the page has it, less a comment
	command string   // what is run
	prints  []string // the lines that the page shows under it
}

var (
	comment     = regexp.MustCompile(`(^|\s+)# .*`)
	hereDocEnd  = regexp.MustCompile(`<<-?'?(\w+)`)
	machinePath = regexp.MustCompile(`(?m)(^|[\s="'<>]|unix://)(/(?:etc|home|mnt|opt|root|run|srv|tmp|usr|var)/)`)
	exampleHost = regexp.MustCompile(`[\w.-]+\.example(:\d+)?`)
	address     = regexp.MustCompile(`(?:\w://(?:\w+@)?|--listen[ =])([^\s/"']*)`)
	ownAddress  = regexp.MustCompile(`^(unix:|((127\.0\.0\.1:\d+|\$\w+),?)*)$`)
)

func (p page) name() string { return strings.TrimSuffix(filepath.Base(p.path), ".md") }

// steps returns what is to be run of a page, in its order.
func (p page) steps(t *testing.T) (all []step) {
	for _, b := range p.blocks {
		switch text := strings.Join(b.lines, "\n"); {
		case b.language == "toml" && strings.HasPrefix(comment.ReplaceAllString(text, ""), "["): // and not a few keys alone
			all = append(all, step{line: b.line, text: text, command: "cat >block.toml <<END\n" + text + "\nEND\nicp apply block.toml --dry-run"})
		case b.language == "sh" && strings.HasPrefix(text, "#!"):
			all = append(all, step{line: b.line, text: text, command: "cat >block.sh <<'END'\n" + text + "\nEND\nsh block.sh \"$@\""})
		case b.language == "sh", b.language == "console":
			all = append(all, b.commands()...)
		case b.language == "bash", b.language == "shell":
			t.Errorf("%s:%d: mark the block as sh, so that it is run", p.path, b.line)
		}
	}
	for _, left := range notRun {
		if left.page != p.name() {
			continue
		}
		i := slices.IndexFunc(all, func(s step) bool { return strings.HasPrefix(s.text, left.start) })
		if i < 0 {
			t.Fatalf("notRun lists %q, and %s has no such command", left.start, p.path)
		}
		first := all[i]
		t.Logf("%s:%d is not run: it %s", p.path, first.line, left.why)
		all = slices.DeleteFunc(all, func(s step) bool { return s.line == first.line || left.whole && s.block == first.block })
	}
	return all
}

func (b block) commands() (all []step) {
	for i := 0; i < len(b.lines); i++ {
		line, prompted := strings.CutPrefix(b.lines[i], "$ ")
		if b.language == "console" && !prompted && len(all) > 0 {
			if last := &all[len(all)-1]; line != "…" {
				last.prints = append(last.prints, line)
			}
			continue
		}
		s := step{line: b.line + i, block: b.line, text: comment.ReplaceAllString(line, "")}
		end := hereDocEnd.FindStringSubmatch(line)
		for i+1 < len(b.lines) && (end != nil && b.lines[i] != end[1] || strings.HasSuffix(b.lines[i], `\`)) {
			i++
			s.text += "\n" + b.lines[i]
		}
		s.command = s.text
		if s.text != "" {
			all = append(all, s)
		}
	}
	return all
}

// A scene is what a page presumes, from testdata/PAGE.txtar. The archive's
// comment is shell that runs first. Its files are written to the working
// folder, but for these:
//
//	-- stand-ins --   lines of "TEXT => SHELL", replaced in the page's commands
//	-- $ WORDS --     shell that runs the next command to start so, by calling `it`
type scene struct {
	setUp    string
	files    []txtar.File
	standIns []string
	around   []txtar.File // those not yet used
}

func readScene(t *testing.T, p page) *scene {
	data, err := os.ReadFile(filepath.Join("testdata", p.name()+".txtar"))
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		t.Fatal(err)
	}
	archive := txtar.Parse(data)
	s := &scene{setUp: string(archive.Comment)}
	for _, f := range archive.Files {
		switch start, around := strings.CutPrefix(f.Name, "$ "); {
		case around:
			s.around = append(s.around, txtar.File{Name: start, Data: f.Data})
		case f.Name == "stand-ins":
			for line := range strings.Lines(string(f.Data)) {
				text, shell, _ := strings.Cut(strings.TrimSpace(line), " => ")
				s.standIns = append(s.standIns, text, shell)
			}
		default:
			s.files = append(s.files, f)
		}
	}
	return s
}

// script returns the shell for a step, with the machine's folders moved below
// dir, and example hosts that have no stand-in turned into web.
func (s *scene) script(st step, dir, web string) (string, error) {
	command := machinePath.ReplaceAllString(st.command, "${1}"+dir+"${2}")
	command = strings.NewReplacer(append(s.standIns, "ism.plant.example:8443", "$server", "--listen :8443", "--listen 127.0.0.1:0")...).Replace(command)
	command = exampleHost.ReplaceAllLiteralString(command, web)
	for _, a := range address.FindAllStringSubmatch(command, -1) {
		if !ownAddress.MatchString(a[1]) {
			return "", fmt.Errorf("%s is not the test's own: give it a stand-in", a[1])
		}
	}
	around := "it\n"
	if i := slices.IndexFunc(s.around, func(f txtar.File) bool { return strings.HasPrefix(st.text, f.Name) }); i >= 0 {
		around = string(s.around[i].Data)
		s.around = slices.Delete(s.around, i, i+1)
	}
	if !slices.Contains(strings.Fields(around), "it") {
		return "", errors.New("its scene never calls `it`")
	}
	return "it() {\n" + command + "\n}\n" + around, nil
}

func TestACommandForAnotherHostIsNotRun(t *testing.T) {
	for _, command := range []string{"icp connect https://ism1:8443", "icp serve --listen :9000", "icp init --database postgres://icp@$db,db2/icp"} {
		if script, err := new(scene).script(step{command: command}, "/scratch", "127.0.0.1:1"); err == nil {
			t.Errorf("this would be run:\n%s", script)
		}
	}
}
