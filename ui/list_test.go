package ui

import (
	"strings"
	"testing"
	"time"

	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ui/internal/phrase"
	"github.com/icp/icp/ui/internal/widget"
)

func TestAListFollowsChangesWithoutMovingTheCursorOrKeepingTheSessionAwake(t *testing.T) {
	t.Parallel()
	p := planttest.New(t, "[users.op1]\n[users.clerk]\ngrants = ['icp/users']")
	p.SignIn("clerk")
	l := signedIn(t, p.Conn, "clerk")
	l.press("enter", "end")
	// The watch reports the keys pressed above. Reading the records is a commit, and so waits for it.
	l.front.unwatch()
	records := len(p.Records())
	p.Advance(10 * time.Minute)
	p.Apply("[users.fitter1]")
	l.until("fitter1")
	l.until("› op1")
	for _, r := range p.Records()[records:] {
		if r.Event == api.UserList.Name {
			t.Errorf("the refresh was recorded: %+v", r)
		}
	}
	p.Advance(10 * time.Minute)
	if _, err := api.UserList.Call(t.Context(), l.front.Client, api.UserQuery{}); !api.Is(err, api.NotSignedIn) {
		t.Errorf("20 minutes after the last key, with an idle time of 15, a call gives %v", err)
	}
}

func TestChangingOnlyAFixedPathRevealsNothing(t *testing.T) {
	t.Parallel()
	p := planttest.New(t, "[apps.log]\ncommand = ['true']")
	p.Set("log", "log.ini", "contents", "")
	l := signedIn(t, p.Conn, planttest.AdminName)
	l.press("/stored values", "enter", "enter", "enter", "up", "left")
	path := t.TempDir() + "/log.ini"
	l.fill("Fixed path", path)
	l.save()
	l.until("Stored a new version")
	if reveals := p.Records(api.ConfigGet.Name); len(reveals) > 0 {
		t.Errorf("it was recorded as a reveal: %+v", reveals)
	}
	if got := planttest.Do(t, p.Admin, api.ConfigGet, api.ConfigRef{App: "log", Name: "log.ini"}); string(got.Data) != "contents" || got.FixedPath != path {
		t.Errorf("the value is %+v", got)
	}
	_ = planttest.Refused(t, p.Admin, api.ConfigSet, api.ConfigSetRequest{App: "log", Name: "absent", Keep: true}, api.NotFound)
	_ = planttest.Refused(t, p.Admin, api.ConfigSet, api.ConfigSetRequest{App: "log", Name: "log.ini", Keep: true, Data: []byte("new")}, api.Invalid)
}

func TestValuesThatAnyLaunchNeedsAreListedAsMissing(t *testing.T) {
	t.Parallel()
	p := planttest.New(t, `
[apps.orders]
mode = "web"
url = "http://127.0.0.1:1"
headers = { X-Key = "{{secret:key}}" }
[apps.log]
command = ["log", "{{file:log.ini}}"]
windows = { env = { PASSWORD = "{{secret:password}}" } }`)
	p.Set("log", "LOG.INI", "contents", "")
	for app, want := range map[string]string{"orders": "key 0", "log": "password 0, LOG.INI 1"} {
		list := planttest.Do(t, p.Admin, api.ConfigList, api.ConfigRef{App: app, Missing: true}).Items
		if got := strings.Join(widget.Map(list, func(v api.StoredValue) string { return v.Name + " " + phrase.Number(v.Version) }), ", "); got != want {
			t.Errorf("%s lists %q, want %q", app, got, want)
		}
	}
}

func TestSettingsHaveUnits(t *testing.T) {
	t.Parallel()
	l := signedIn(t, planttest.New(t, "").Conn, planttest.AdminName)
	l.press("/settings", "enter", "end")
	l.until("200 MB")
}
