package offline_test

import (
	"bytes"
	"maps"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/icp/icp/internal/formats/cache"
	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/ism/api"
)

var cacheKey = cache.Key{1}

const outagePolicy = `
[apps.scada]
essential = true
command = ["scada", "{{file:common}}"]
[apps.scada.functions.view]
args = ["view"]
[apps.scada.functions.night]
env = { K = "{{secret:night}}" }
rule = 'time.hour == 3 && time.minute == 7'
[apps.scada.functions.remote]
env = { K = "{{secret:remote}}" }
rule = 'station.name == "dam" && time.hour > 1'
[apps.scada.functions.trip]
env = { K = "{{secret:trip}}" }
approval = "lead"
[apps.scada.functions.tune]
env = { K = "{{secret:tune}}" }
[apps.payroll]
command = ["payroll", "{{file:common}}"]
[roles.operator]
grants = ["scada/*", "payroll"]
denies = ["scada/tune"]
[roles.lead]
grants = ["scada/*"]
[users.op1]
roles = ["operator"]
[users.op2]
roles = ["operator"]
[users.clerk]
grants = ["payroll"]
`

// outagePlant returns a station, and the cache that op1 has there.
func outagePlant(t *testing.T) (*planttest.Plant, api.Client, api.OfflineCache) {
	t.Parallel()
	p := planttest.New(t, outagePolicy)
	for _, name := range []string{"common", "night", "remote", "trip", "tune"} {
		p.Set("scada", name, "secret of "+name, "")
	}
	p.Set("payroll", "common", "secret of payroll", "")
	hall := p.Station("hall")
	kept := planttest.Do(t, p.SignInAt(hall, "op1"), api.OfflineKeep, api.OfflineKeepRequest{PublicKey: cacheKey.Public(), System: runtime.GOOS})
	return p, hall, kept.Caches[0]
}

func refreshed(t *testing.T, station api.Client, ref api.OfflineRef) api.OfflineCache {
	t.Helper()
	return planttest.Do(t, station, api.OfflineRefresh, api.OfflineRefreshRequest{Caches: []api.OfflineRef{ref}}).Caches[0]
}

func TestACacheHoldsOnlyWhatItsUserCanLaunchAtThatStation(t *testing.T) {
	p, _, kept := outagePlant(t)
	if bytes.Contains(kept.Sealed, []byte("scada")) {
		t.Error("the cache is not sealed")
	}
	if _, err := (cache.Key{2}).Open(kept.Sealed); err == nil {
		t.Error("another key opens the cache")
	}
	c, err := cacheKey.Open(kept.Sealed)
	if err != nil {
		t.Fatal(err)
	}
	if got := slices.Sorted(maps.Keys(c.Values)); !slices.Equal(got, []string{"scada/common", "scada/night"}) {
		t.Errorf("it has the values %v", got)
	}
	if len(c.Apps) != 1 || c.Role("lead") != nil || !slices.Equal(c.Role("operator").Grants, []string{"scada/*"}) {
		t.Errorf("it has more of the policy than decides scada for op1: %+v, %+v", c.Apps, c.Roles)
	}
	if got := string(p.Last("offline.cache").Detail); !strings.Contains(got, `"values":{"scada/common":1,"scada/night":1}`) {
		t.Errorf("recorded %s", got)
	}
}

func TestOnlyAnEnrolledStationIsGivenACacheAndOnlyItsOwn(t *testing.T) {
	p, hall, kept := outagePlant(t)
	planttest.Refused(t, p.SignIn("op1"), api.OfflineKeep, api.OfflineKeepRequest{PublicKey: cacheKey.Public()}, api.NotSignedIn)
	planttest.Refused(t, p.SignInAt(hall, "op2"), api.OfflineKeep, api.OfflineKeepRequest{PublicKey: []byte("short")}, api.Invalid)
	kept.Stamp = ""
	if got := refreshed(t, p.Station("dam"), kept.OfflineRef); got.Sealed != nil || got.Withdrawn == "" {
		t.Errorf("another station got %+v", got)
	}
	if got := refreshed(t, hall, api.OfflineRef{UserID: kept.UserID, PublicKey: cache.Key{2}.Public()}); got.Sealed != nil {
		t.Error("the station had the cache sealed to a key of its own choice, with no sign-in")
	}
	for _, c := range []struct {
		at   api.Client
		user string
		want bool
	}{{hall, "op1", true}, {hall, "clerk", false}, {p.Nobody(), "op1", false}} {
		p.SignIn(c.user)
		if got := planttest.Do(t, c.at, api.Login, api.LoginRequest{Name: c.user, Password: planttest.Password}).Cacheable; got != c.want {
			t.Errorf("%s: cacheable is %v", c.user, got)
		}
	}
}

func TestACacheIsSentAndRecordedAgainOnlyWhenItChanges(t *testing.T) {
	p, hall, kept := outagePlant(t)
	p.Apply("[roles.other]\ngrants = ['payroll']")
	p.Set("payroll", "common", "new", "")
	if got := refreshed(t, hall, kept.OfflineRef); got.Sealed != nil || got.Stamp != kept.Stamp || len(p.Records("offline.cache")) != 1 {
		t.Errorf("after changes that do not concern it: %+v", got)
	}
	p.Set("scada", "common", "new", "")
	got := refreshed(t, hall, kept.OfflineRef)
	if c, err := cacheKey.Open(got.Sealed); err != nil || string(c.Values["scada/common"]) != "new" || !got.Until.Equal(kept.Until) {
		t.Errorf("after a new value: %v, until %v instead of %v", err, got.Until, kept.Until)
	}
	if n := len(p.Records("offline.cache")); n != 2 {
		t.Errorf("%d records of it", n)
	}
}

func TestARestoreWithdrawsEveryCache(t *testing.T) {
	p, hall, kept := outagePlant(t)
	backup, _ := p.Backup()
	if err := p.Restore(backup); err != nil {
		t.Fatal(err)
	}
	if got := refreshed(t, hall, kept.OfflineRef); got.Withdrawn == "" {
		t.Errorf("got %+v", got)
	}
}

func TestAStationCannotForgeRecordsThroughItsSpool(t *testing.T) {
	p, hall, kept := outagePlant(t)
	other := planttest.Do(t, p.SignIn("op2"), api.Whoami, api.None{})
	good := api.OfflineRecord{
		Occurred: p.Now(), Event: "launch", Outcome: api.OutcomeOK, User: "admin", UserID: kept.UserID, Session: "offline-s", Launch: "offline-l", Path: "scada",
	}
	number := uint64(0)
	report := func(edit func(*api.OfflineRecord)) api.Record {
		r := good
		number++
		r.Number = number
		edit(&r)
		planttest.Do(t, hall, api.OfflineReport, api.OfflineSpool{ID: "spool", Records: []api.OfflineRecord{r}})
		return p.Last()
	}
	if got := report(func(*api.OfflineRecord) {}); got.Event != "launch" || got.User != "op1" || got.Station != "hall" || got.Occurred.IsZero() {
		t.Errorf("a good record, under another's name, became %+v", got)
	}
	for why, edit := range map[string]func(*api.OfflineRecord){
		"no such record":       func(r *api.OfflineRecord) { r.Event = "user.add" },
		"never had a cache":    func(r *api.OfflineRecord) { r.UserID = other.UserID },
		"a cache of this user": func(r *api.OfflineRecord) { r.Event, r.UserID = "login", "" },
		"had run out":          func(r *api.OfflineRecord) { r.Occurred = kept.Until.Add(time.Second) },
		"of the ISM's":         func(r *api.OfflineRecord) { r.Event, r.Session = "logout", other.ID },
		"launch of the ISM's":  func(r *api.OfflineRecord) { r.Event, r.Launch = "exit", "00000000000000a1" },
		"no such outcome":      func(r *api.OfflineRecord) { r.Outcome = "fine" },
		"no time": func(r *api.OfflineRecord) {
			r.Occurred = time.Date(9999, 12, 31, 23, 0, 0, 0, time.FixedZone("", -7200))
		},
		"too large":      func(r *api.OfflineRecord) { r.Detail.Reason = strings.Repeat("x", 16<<10) },
		"that it denies": func(r *api.OfflineRecord) { r.Event = "check" },
	} {
		if got := report(edit); got.Event != "offline.rejected" || got.User != "" || !strings.Contains(planttest.Detail(t, got)["reason"].(string), why) {
			t.Errorf("%s: got %s of %q: %.200s", why, got.Event, got.User, got.Detail)
		}
	}
	report(func(r *api.OfflineRecord) {
		r.Event, r.Launch, r.Detail = "logout", "", api.OfflineDetail{How: "signed out", Continues: other.ID}
	})
	if live := planttest.Do(t, p.Admin, api.SessionList, api.Page{}).Items; !slices.ContainsFunc(live, func(s api.LiveSession) bool { return s.ID == other.ID }) {
		t.Error("the station ended somebody else's login session")
	}
	planttest.Refused(t, hall, api.OfflineReport, api.OfflineSpool{ID: "spool", Records: make([]api.OfflineRecord, 1001)}, api.Invalid)
}
