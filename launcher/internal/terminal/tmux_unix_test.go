//go:build unix

package terminal

import (
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/icp/icp/internal/testkit/testenv"
)

// A tmux is a real one with a server of its own.
type tmux struct {
	t            *testing.T
	program, dir string
}

func startTmux(t *testing.T) tmux {
	t.Parallel()
	dir, err := os.MkdirTemp("/tmp", "tmux") // t.TempDir is too long for a socket's path
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { os.RemoveAll(dir) })
	m := tmux{t, testenv.Program(t, "tmux"), dir}
	m.run("-f", os.DevNull, "start-server", ";", "set", "-g", "exit-empty", "off", ";", "set", "-g", "status", "off")
	t.Cleanup(func() { m.run("kill-server") })
	return m
}

func (m tmux) run(args ...string) string {
	cmd := exec.Command(m.program, append([]string{"-u", "-S", "socket"}, args...)...)
	cmd.Dir, cmd.Env = m.dir, []string{"PATH=" + os.Getenv("PATH"), "HOME=" + m.dir, "LC_ALL=C.UTF-8", "SHELL=/bin/sh"}
	out, err := cmd.CombinedOutput()
	if err != nil {
		m.t.Fatalf("tmux %q: %v: %s", args, err, out)
	}
	return string(out)
}

func (m tmux) write(name, text string) {
	if err := os.WriteFile(filepath.Join(m.dir, name), []byte(text), 0o600); err != nil {
		m.t.Fatal(err)
	}
}

// open runs a command in a new session, and copies its output to the file NAME.out.
func (m tmux) open(name string, width, height int, command string) {
	m.write(name+".out", "")
	m.run("new-session", "-d", "-s", name, "-x", strconv.Itoa(width), "-y", strconv.Itoa(height), command,
		";", "pipe-pane", "cat >"+filepath.Join(m.dir, name+".out"))
}

// picture returns what a session shows in the form of describe, and its title.
func (m tmux) picture(name string, width, height int) (picture, title string) {
	lines := strings.Split(m.run("capture-pane", "-ep", "-t", name, ";", "display", "-p", "-t", name, "#{cursor_x} #{cursor_y} #{pane_title}"), "\n")
	term := after(width, height, "\x1b)0"+strings.Join(lines[:height], "\r\n"))
	_, _ = fmt.Sscan(lines[height], &term.x, &term.y, &title)
	return describe(term), title
}

// describe gives the cursor, and each character with its pen. It leaves out the pens of blanks, since tmux does not print all of those.
func describe(term *Terminal) string {
	var b strings.Builder
	for _, r := range term.rows {
		for x, char := range r.chars {
			switch char {
			case wideTail:
			case erased, ' ':
				b.WriteString(".")
			default:
				b.WriteString(term.clusters.text(char))
				if r.pens[x] != 0 {
					fmt.Fprintf(&b, "<%s", r.pens[x].appendTo(nil)[2:])
				}
			}
		}
		b.WriteString("\n")
	}
	return fmt.Sprint(b.String(), "cursor ", term.x, term.y)
}

// randomOutput leaves out what tmux is known to draw otherwise than xterm: edits that cut a wide character,
// inserting near the right edge, lines inserted outside the margins, margins set in origin mode, and leaving the other screen twice.
func randomOutput(r *rand.Rand, width, height int, wide bool) string {
	pick := func(all ...string) string { return all[r.IntN(len(all))] }
	number := func() string { return pick("", "0", "1", "2", "3", "5", "9", "40") }
	var b strings.Builder
	for range 60 {
		switch kind := r.IntN(12); {
		case kind < 4 && wide:
			b.WriteString(pick("工作票", "a", "e\u0301", "管b理", "か\u3099", "\r\n", "\x1b[K", "\x1b[A\r", "\x1b[L\r", "\x1b[M\r"))
		case kind < 4:
			b.WriteString(pick("a", "bc", "def", "ghijklmnopq", "é", "\x1b(0lqk\x1b(B"))
		case kind == 4:
			b.WriteString("\x1b[" + pick("", "1", "4", "7", "22", "31", "94", "42", "39", "49", "38;5;200", "48;2;1;2;3") + "m")
		case wide:
		case kind == 5:
			b.WriteString(pick("\r", "\n", "\r\n", "\t", "\x1bD", "\x1bE", "\x1bM", "\x1b7", "\x1b8", "\x1bH"))
		case kind == 6:
			b.WriteString("\x1b[" + number() + pick("A", "B", "C", "D", "E", "F", "G", "d", "Z"))
		case kind == 7:
			b.WriteString("\x1b[" + number() + ";" + number() + "H")
		case kind == 8:
			b.WriteString("\x1b[" + pick("", "0", "1", "2") + pick("J", "K"))
		case kind == 9:
			if edit := pick("L", "M", "P", "X", "S", "T"); edit > "M" || after(width, height, b.String()).betweenMargins() {
				b.WriteString("\x1b[" + number() + edit)
			}
		case kind == 10:
			b.WriteString("\x1b[?6l\x1b[" + pick("", "2;5", "3;6", "1;4") + "r" + pick("", "\x1b[?6h"))
		default:
			b.WriteString(pick("\x1b[3G\x1b[2@", "\r\x1b[4hxy\x1b[4l", "x\b", "\rx\x1b[4b", "\x1b[?1049h"))
			if after(width, height, b.String()).Alternate() {
				b.WriteString(pick("", "\x1b[?1049l"))
			}
		}
	}
	return b.String()
}

func TestRandomOutputIsDrawnAsTmuxDrawsIt(t *testing.T) {
	const width, height = 13, 6
	m := startTmux(t)
	for seed := range uint64(200) {
		name, output := fmt.Sprint("seed", seed), randomOutput(rand.New(rand.NewPCG(seed, 17)), width, height, seed%5 == 0)
		m.write(name, output+"\x1b]2;drawn\a")
		m.open(name, width, height, "stty raw -echo; cat "+name+" -")
		var want, title string
		testenv.Until(t, "tmux has drawn it", func() bool {
			want, title = m.picture(name, width, height)
			return title == "drawn"
		})
		m.run("kill-session", "-t", name)
		if got := describe(after(width, height, output)); got != want {
			t.Errorf("seed %d, %q:\n%s\ntmux shows\n%s", seed, output, got, want)
		}
	}
}

func TestRealProgramsAreDrawnAsTmuxDrawsThem(t *testing.T) {
	const width, height = 60, 14
	type step struct{ keys, shows string }
	for program, c := range map[string]struct {
		args  string
		steps []step
	}{
		"vim": {"-u NONE -N -n -i NONE -c 'set number cursorline hlsearch' rows", []step{
			{"", "row.12"}, {"/row 9\r", "row.9"}, {"\x04wwxIchanged \x1b", "changed"}, {":vsplit\r", "rows"}, {"Gdd\x19\x19", "row.97"},
		}},
		"less": {"-N rows", []step{{"", "row.1"}, {" ", "row.25"}, {"kk/作\r", "<0;7m"}, {"G", "row.99"}}},
		"top":  {"-d 600", []step{{"", "Tasks"}, {"z", "31m"}, {"h", "Window"}}},
		"bash": {"--norc", []step{
			{"", "bash"}, {"cat rows\r", "row.99"}, {"echo " + strings.Repeat("工作票 x", 12), "echo"}, {"\x01\x06\x06\x06\x06\x06\x04new", "echo.new"}, {"\r\x12cat", "search"},
		}},
	} {
		t.Run(program, func(t *testing.T) {
			m := startTmux(t)
			var rows strings.Builder
			for i := range 100 {
				fmt.Fprintf(&rows, "row %d 工作票\té\n", i)
			}
			m.write("rows", rows.String())
			m.open(program, width, height, "TERM=xterm-256color exec "+testenv.Program(t, program)+" "+c.args)
			var got, want string
			defer func() {
				if t.Failed() {
					t.Logf("\n%s\ntmux shows\n%s", got, want)
				}
			}()
			for _, s := range c.steps {
				m.run("send-keys", "-l", "-t", program, s.keys)
				testenv.Until(t, "both show "+s.shows, func() bool {
					output, _ := os.ReadFile(filepath.Join(m.dir, program+".out"))
					term := after(width, height, string(output))
					got = describe(term)
					want, _ = m.picture(program, width, height)
					return got == want && strings.Contains(got+strings.ReplaceAll(text(term.Rows()), " ", "."), s.shows)
				})
			}
		})
	}
}
