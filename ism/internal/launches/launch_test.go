package launches_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/ism/api"
)

const launchPolicy = `
[apps.sheet]
command = ["sheet", "{{file:sheet.ini}}"]
env = { PW = "{{secret:PW}}", WHO = "{{user}}" }
write_back = true
[apps.sheet.windows]
command = ['C:\sheet.exe']
paths = { legacy = 'C:\legacy.ini' }
[apps.sheet.functions."permits/sign"]
args = ["sign"]
env = { SEAL = "{{secret:seal}}" }
[apps.sheet.functions.inner]
hidden = true

[apps.display]
command = ["display"]
essential = true
[apps.blank]

[roles.operator]
grants = ["sheet/*", "display", "blank"]
[users.op1]
roles = ["operator"]
`

func launchPlant(t *testing.T) (*planttest.Plant, api.Client) {
	p := planttest.New(t, launchPolicy)
	p.Set("sheet", "sheet.ini", "v1", "")
	p.Set("sheet", "pw", "line one\nline two\x00\xff", "")
	p.Set("sheet", "seal", "", "")
	p.Set("sheet", "legacy", "old", "/opt/legacy.ini")
	p.Set("sheet", "unrelated", "not for any launch", "")
	return p, p.SignIn("op1")
}

func TestALaunchGetsOnlyItsOwnValues(t *testing.T) {
	t.Parallel()
	_, op1 := launchPlant(t)
	for _, c := range []struct {
		req           api.LaunchRequest
		command, gets string
	}{
		{api.LaunchRequest{Path: "SHEET", System: "linux"}, "sheet {{file:sheet.ini}}", "PW sheet.ini legacy/opt/legacy.ini"},
		{api.LaunchRequest{Path: "sheet/permits/sign", System: "windows"}, `C:\sheet.exe sign`, `PW seal legacyC:\legacy.ini`},
	} {
		l := planttest.Do(t, op1, api.LaunchStart, c.req)
		var gets []string
		for _, v := range l.Values {
			gets = append(gets, v.Name+v.FixedPath)
		}
		if strings.Join(l.Command, " ") != c.command || strings.Join(gets, " ") != c.gets || string(l.Values[0].Data) != "line one\nline two\x00\xff" {
			t.Errorf("%+v: got %+v", c.req, l)
		}
	}
}

func TestARefusedLaunchSaysWhyAndIsRecorded(t *testing.T) {
	t.Parallel()
	p, op1 := launchPlant(t)
	planttest.Do(t, p.Admin, api.ConfigRemove, api.ConfigRef{App: "sheet", Name: "seal"})
	for _, c := range []struct {
		req  api.LaunchRequest
		code api.Code
		want string
	}{
		{api.LaunchRequest{Path: "nowhere"}, api.Denied, "may not launch"},
		{api.LaunchRequest{Path: "icp/users"}, api.Denied, "may not launch"},
		{api.LaunchRequest{Path: "sheet/inner"}, api.Denied, "cannot be launched"},
		{api.LaunchRequest{Path: "sheet", Args: []string{"-v"}}, api.Denied, "allow_args"},
		{api.LaunchRequest{Path: "sheet/permits"}, api.Invalid, "is a group"},
		{api.LaunchRequest{Path: "blank"}, api.Invalid, "no command"},
		{api.LaunchRequest{Path: "sheet/permits/sign"}, api.NotFound, "icp config set sheet seal"},
	} {
		err := planttest.Refused(t, op1, api.LaunchStart, c.req, c.code)
		planttest.WantText(t, err.Message+err.Hint, c.want)
		planttest.WantText(t, p.LastEvent("launch"), `"path":"`+c.req.Path+`"`, `"reason":`)
	}
}

func TestWriteBackNeverReplacesANewerVersion(t *testing.T) {
	t.Parallel()
	p, op1 := launchPlant(t)
	start := func() api.Launch { return planttest.Do(t, op1, api.LaunchStart, api.LaunchRequest{Path: "sheet"}) }
	save := func(l api.Launch, name, data string) string {
		saved := []api.SavedFile{{Name: name, Data: []byte(data)}}
		return strings.Join(planttest.Do(t, p.Nobody(), api.LaunchExit, api.ExitRequest{Launch: l.Token, Saved: saved}).Notes, "")
	}
	stored := func(name string, version int) string {
		return string(planttest.Do(t, p.Admin, api.ConfigGet, api.ConfigRef{App: "sheet", Name: name, Version: version}).Data)
	}
	first, second, third := start(), start(), start()
	if note := save(first, "sheet.ini", "from the first"); note != "" {
		t.Error(note)
	}
	planttest.WantText(t, save(second, "sheet.ini", "from the second"), "set aside as version 3")
	if stored("sheet.ini", 0) != "from the first" || stored("sheet.ini", 3) != "from the second" {
		t.Errorf("the current version is %q", stored("sheet.ini", 0))
	}
	planttest.WantText(t, save(third, "unrelated", "smuggled"), "may not be written back")
	planttest.Refused(t, p.Nobody(), api.LaunchExit, api.ExitRequest{Launch: first.Token}, api.NotSignedIn)

	crashed := api.ExitRequest{Launch: start().Token, Status: 139, Saved: []api.SavedFile{{Name: "sheet.ini"}}}
	planttest.Do(t, p.Nobody(), api.LaunchExit, crashed)
	if stored("sheet.ini", 0) != "from the first" {
		t.Error("a crash halfway through saving emptied the value")
	}

	// A value removed and set again has the same number, but it still counts as newer.
	running := start()
	planttest.Do(t, p.Admin, api.ConfigRemove, api.ConfigRef{App: "sheet", Name: "legacy"})
	p.Advance(time.Second)
	p.Set("sheet", "legacy", "replaced", "")
	planttest.WantText(t, save(running, "legacy", "stale"), "set aside")
	if stored("legacy", 0) != "replaced" {
		t.Error("a stale file replaced the new value")
	}
}

func TestAnExitThatIsRepeatedWithoutItsSessionGetsItsFirstReply(t *testing.T) {
	t.Parallel()
	p, op1 := launchPlant(t)
	call := api.Call{Op: api.LaunchExit.Name, ID: "the same", Body: fmt.Appendf(nil, `{"launch":%q}`, planttest.Launch(t, op1, "sheet").Token)}
	for _, call.Token = range []string{op1.Token, ""} {
		if _, err := p.Conn.Call(t.Context(), call); err != nil {
			t.Fatal(err)
		}
	}
}

func TestOneExitCanNeitherFloodTheTrailNorWipeAValuesHistory(t *testing.T) {
	t.Parallel()
	p, op1 := launchPlant(t)
	exit := api.ExitRequest{Launch: planttest.Launch(t, op1, "sheet").Token}
	const writable, others = 2, 8
	for i := range writable + others + 1 {
		exit.Saved = append(exit.Saved, api.SavedFile{Name: "sheet.ini", Data: []byte{byte(i)}})
	}
	planttest.Refused(t, p.Nobody(), api.LaunchExit, exit, api.Invalid)
	exit.Saved = exit.Saved[1:]
	planttest.Do(t, p.Nobody(), api.LaunchExit, exit)
	if got := planttest.Do(t, p.Admin, api.ConfigGet, api.ConfigRef{App: "sheet", Name: "sheet.ini", Version: 2}); got.Data[0] != 1 {
		t.Errorf("stored %+v, and not the first", got)
	}
	planttest.Refused(t, p.Admin, api.ConfigGet, api.ConfigRef{App: "sheet", Name: "sheet.ini", Version: 3}, api.NotFound)
}

func TestAnExitAtAnImpossibleTimeFailsNoCommit(t *testing.T) {
	t.Parallel()
	p, op1 := launchPlant(t)
	last := time.Date(9999, 12, 31, 23, 0, 0, 0, time.FixedZone("", -2*3600))
	planttest.Do(t, p.Nobody(), api.LaunchExit, api.ExitRequest{Launch: planttest.Launch(t, op1, "sheet").Token, Occurred: last})
	if r := p.Last("exit"); !r.Occurred.IsZero() {
		t.Errorf("recorded %+v", r)
	}
}

func TestARetriedLaunchGetsItsLargeValuesThoughTheyAreNotStoredAgain(t *testing.T) {
	planttest.BoltOnly(t)
	t.Parallel()
	p, op1 := launchPlant(t)
	const size, launches = 1 << 20, 40
	p.Set("sheet", "sheet.ini", strings.Repeat("x", size), "")
	launch := func(id int) (json.RawMessage, error) {
		return op1.Conn.Call(t.Context(), api.Call{Op: api.LaunchStart.Name, Token: op1.Token, ID: fmt.Sprint(id), Body: []byte(`{"path":"sheet"}`)})
	}
	for id := range launches {
		first, err := launch(id)
		if again, _ := launch(id); err != nil || len(first) < size || !bytes.Equal(first, again) {
			t.Fatalf("got %d bytes and then %d, %v", len(first), len(again), err)
		}
	}
	if info, err := os.Stat(p.Options.File); err != nil || info.Size() > launches*size/2 {
		t.Errorf("the store is %+v, %v", info, err)
	}

	planttest.Do(t, p.Admin, api.ConfigRemove, api.ConfigRef{App: "sheet", Name: "pw"})
	p.Set("sheet", "pw", "a new password under the old number", "")
	if reply, err := launch(0); !api.Is(err, api.Conflict) {
		t.Errorf("got %.80s, %v", reply, err)
	}
}
