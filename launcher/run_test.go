package launcher_test

import (
	"crypto/sha256"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/icp/icp/ism/api"
)

func TestRunReturnsAndRecordsTheRealStatus(t *testing.T) {
	p := newPlant(t)
	p.install(app(play("say", "hello", "exit", "7")))
	if r := p.run(); r.Status != 7 || r.output != "hello\n" || r.err != nil {
		t.Errorf("got %+v", r)
	}
	if exit := p.recordedExit(); exit.Status != 7 || exit.Failure != "" || !exit.Occurred.IsZero() {
		t.Errorf("recorded %+v", exit)
	}
}

func TestValuesArriveByteForByte(t *testing.T) {
	const text, binary = "line 1\r\n\"$HOME\" %PATH% {{user}} 密码\\n\n", "\x00\xff\r\n"
	p := newPlant(t)
	a := app(play("getenv", "VALUE", "stdin", "cat", "{{file:key.bin}}", "cat", "{{file:KEY.bin}}"))
	a.Env, a.Stdin = map[string]string{"VALUE": "{{user}}:{{secret:text}}"}, "{{secret:key.bin}}"
	p.install(a)
	p.store("text", text, "")
	p.store("key.bin", binary, "")
	if r, want := p.run(), "operator:"+text+binary+binary+binary; r.output != want {
		t.Errorf("got %+v, want %q", r, want)
	}
}

func TestAProgramNeedNotReadALargeInput(t *testing.T) {
	p := newPlant(t)
	a := app(play("exit", "3"))
	a.Stdin = "{{secret:big}}"
	p.install(a)
	p.store("big", strings.Repeat("x", 1<<20), "")
	if r := p.run(); r.Status != 3 {
		t.Errorf("got %+v", r)
	}
}

func TestAValueThatNoVariableCanHoldIsRefusedByName(t *testing.T) {
	longest := 128<<10 - 1 - len("KEY=")
	if runtime.GOOS == "windows" {
		longest = 32766 - len("KEY=")
	}
	p := newPlant(t)
	a := app(play("getenv", "KEY"))
	a.Env = map[string]string{"KEY": "{{secret:licence}}"}
	p.install(a)
	for _, value := range []string{"hush\x00", "hush" + strings.Repeat("x", longest-3)} {
		p.store("licence", value, "")
		p.run().wantFailure(t, 125, "KEY cannot hold {{secret:licence}}")
		if failure := p.recordedExit().Failure; failure == "" || strings.Contains(failure, "hush") {
			t.Errorf("the recorded failure is %.80q", failure)
		}
	}
	p.store("licence", strings.Repeat("x", longest), "")
	if r := p.run(); len(r.output) != longest {
		t.Errorf("the longest value arrived with %d bytes: %v", len(r.output), r.err)
	}
}

func TestOnlyAllowedVariablesAreInherited(t *testing.T) {
	for _, name := range []string{"ICP_TOKEN", "ICP_API_TOKEN", "ICP_USER", "PGPASSWORD", "NLS_LANG", "LC_TIME"} {
		t.Setenv(name, "inherited")
	}
	p := newPlant(t)
	a := app(play("environ"))
	a.PassEnv, a.Functions = []string{"NLS_LANG"}, []api.Function{{Path: "sign"}}
	p.install(a)
	environ := p.runPath("tool/sign").output
	for _, want := range []string{"NLS_LANG=inherited\n", "LC_TIME=inherited\n", "ICP_USER=operator\n", "ICP_APP=tool\n", "ICP_FUNCTION=sign\n"} {
		if !strings.Contains(environ, want) {
			t.Errorf("the environment lacks %q", want)
		}
	}
	if strings.Count(environ, "=inherited") != 2 {
		t.Errorf("too much is inherited:\n%s", environ)
	}
}

var awkwardArgs = []string{"plain", "two words", "", `C:\Plant Data\`, `say "hi"`, `\"`, "a&b|c>d", "100%", "%PATH%", "!x!^", "{{user}}", "工作票"}

func TestArgumentsArriveAsTyped(t *testing.T) {
	p := newPlant(t)
	a := app(play("args"))
	a.Command[0], a.Dir, a.AllowArgs = filepath.Join(".", "Plant Tools", filepath.Base(a.Command[0])), t.TempDir(), true
	copyFile(t, play()[0], filepath.Join(a.Dir, a.Command[0]))
	p.install(a)
	if r, want := p.run(awkwardArgs...), fmt.Sprintf("%q", awkwardArgs); r.output != want {
		t.Errorf("got %+v, want %s", r, want)
	}
}

func TestALaunchThatCannotStartSaysWhyAndIsRecorded(t *testing.T) {
	p := newPlant(t)
	text := filepath.Join(t.TempDir(), "notes.txt")
	check(t, os.WriteFile(text, []byte("notes"), 0o600))
	elsewhere := app(play())
	elsewhere.Dir = filepath.Join(t.TempDir(), "gone")
	for _, c := range []struct {
		app    api.App
		status int
		says   string
	}{
		{app([]string{"icp-no-such-program"}), 127, "icp-no-such-program is not on this workstation"},
		{app([]string{text}), 125, text},
		{elsewhere, 125, "folder " + elsewhere.Dir},
	} {
		p.install(c.app)
		p.run().wantFailure(t, c.status, c.says)
		if exit := p.recordedExit(); exit.Status != c.status || !strings.Contains(exit.Failure, c.says) {
			t.Errorf("recorded %+v", exit)
		}
	}
}

func TestARefusedLaunchIs126AndAMissingValue125(t *testing.T) {
	p := newPlant(t)
	p.install(app(play("cat", "{{file:unset.ini}}")))
	p.run().wantFailure(t, 125, "unset.ini")
	p.revoke()
	p.run().wantFailure(t, 126, "tool")
}

func TestOnlyThePinnedExecutableRuns(t *testing.T) {
	p := newPlant(t)
	a := app(play("say", "approved"))
	a.Command[0] = filepath.Join(t.TempDir(), "tool.exe")
	data := copyFile(t, play()[0], a.Command[0])
	a.SHA256 = fmt.Sprintf("%X", sha256.Sum256(data))
	p.install(a)
	if r := p.run(); r.output != "approved\n" {
		t.Errorf("got %+v", r)
	}
	data = append(data, 0)
	check(t, os.WriteFile(a.Command[0], data, 0o700))
	p.run().wantFailure(t, 126, fmt.Sprintf("%x", sha256.Sum256(data)))
}

func copyFile(t *testing.T, from, to string) []byte {
	data, err := os.ReadFile(from)
	check(t, err)
	check(t, os.MkdirAll(filepath.Dir(to), 0o700))
	check(t, os.WriteFile(to, data, 0o700))
	return data
}
