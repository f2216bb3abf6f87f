package stations_test

import (
	"bytes"
	"encoding/json"
	"strings"
	"testing"
	"time"

	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/ism"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/store"
	"github.com/icp/icp/ism/internal/storetest"
	"github.com/icp/icp/vault"
)

const day = 24 * time.Hour

const stationPolicy = `
[apps.sheet]
command = ["true"]
env = { PW = "{{secret:pw}}" }
[apps.boiler]
command = ["true"]
essential = true
rule = 'station.name == "Hall"'
[users.op1]
grants = ["sheet", "boiler"]
`

func stationPlant(t *testing.T) (p *planttest.Plant, hall api.Client) {
	t.Parallel()
	p = planttest.New(t, stationPolicy)
	p.Set("sheet", "pw", "hunter2", "")
	return p, p.Station("Hall")
}

func op1Login() api.LoginRequest { return api.LoginRequest{Name: "op1", Password: planttest.Password} }

// wantMachineRefused checks that nobody can sign in at a machine, and that the reason contains the words.
func wantMachineRefused(t *testing.T, machine api.Client, words string) {
	t.Helper()
	_, err := api.Login.Call(t.Context(), machine, op1Login())
	if !api.IsStationRefusal(err) || api.IsUnreachable(err) || !strings.Contains(err.Error(), words) {
		t.Errorf("got %#v, want the machine refused with %q", err, words)
	}
	if welcome := planttest.Do(t, machine, api.Welcome, api.None{}); welcome.Refusal == nil || welcome.Station != "" {
		t.Errorf("the welcome is %+v", welcome)
	}
}

func enrolment(t *testing.T, code string) api.StationEnrollRequest {
	return api.StationEnrollRequest{Code: code, PublicKey: planttest.StationKey(t)}
}

func stationCode(t *testing.T, p *planttest.Plant, name string) string {
	return planttest.Do(t, p.Admin, api.StationAdd, api.Named{Name: name}).Code
}

func TestAStationsNameReachesRulesAndRecords(t *testing.T) {
	p, hall := stationPlant(t)
	planttest.Do(t, p.SignInAt(hall, "op1"), api.LaunchStart, api.LaunchRequest{Path: "boiler"})
	if login, launch := p.Last("login"), p.Last("launch"); login.Station != "Hall" || launch.Station != "Hall" {
		t.Errorf("recorded %+v and %+v", login, launch)
	}
	for _, elsewhere := range []api.Client{p.Station("Gate"), p.From("10.1.0.7")} {
		planttest.Refused(t, p.SignInAt(elsewhere, "op1"), api.LaunchStart, api.LaunchRequest{Path: "boiler"}, api.Denied)
	}
	list := planttest.Do(t, p.Admin, api.StationList, api.Page{}).Items
	if len(list) != 2 || list[1].Name != "Hall" || strings.Join(list[1].Users, ",") != "op1" || list[1].IP != "10.1.0.7" {
		t.Errorf("listed %+v", list)
	}
}

func TestAStationOfAnotherPlantIsRefused(t *testing.T) {
	p, _ := stationPlant(t)
	other := planttest.New(t, "")
	wantMachineRefused(t, p.Presenting(planttest.Do(t, other.Nobody(), api.StationEnroll, enrolment(t, stationCode(t, other, "Hall")))), "not from this ISM")
	if r := p.Last("login"); r.Station != "" || r.Outcome != api.OutcomeDenied || r.User != "op1" {
		t.Errorf("recorded %+v", r)
	}
}

func TestACodeWorksOnceForADayHoweverItIsTyped(t *testing.T) {
	p, _ := stationPlant(t)
	for name, retype := range map[string]func(string) string{
		"lower": strings.ToLower, "spaced": strings.NewReplacer("-", " ").Replace, "joined": strings.NewReplacer("-", "").Replace,
		"letters": strings.NewReplacer("0", "O", "1", "l").Replace, "pasted": func(s string) string { return "\ufeff" + strings.ReplaceAll(s, "-", "–") + "\r\n" },
	} {
		code := stationCode(t, p, name)
		if got := planttest.Do(t, p.From(name), api.StationEnroll, enrolment(t, retype(code))); got.Name != name {
			t.Errorf("%s enrolled as %s", name, got.Name)
		}
		planttest.Refused(t, p.From(name), api.StationEnroll, enrolment(t, code), api.Denied)
	}

	superseded, late, revoked := stationCode(t, p, "spare"), stationCode(t, p, "spare"), stationCode(t, p, "gone")
	planttest.Do(t, p.Admin, api.StationRevoke, api.Named{Name: "gone"})
	for _, code := range []string{superseded, revoked, ""} {
		planttest.Refused(t, p.Nobody(), api.StationEnroll, enrolment(t, code), api.Denied)
	}
	planttest.Refused(t, p.Nobody(), api.StationEnroll, api.StationEnrollRequest{Code: late, PublicKey: []byte("no key")}, api.Invalid)
	p.AdvanceAndLogin(day)
	planttest.Refused(t, p.Nobody(), api.StationEnroll, enrolment(t, late), api.Denied)
	planttest.WantText(t, string(p.Last("station.enroll").Detail), "the code has expired") // so the request with the bad key did not use it up
}

func TestACodeIsNotStoredEvenForARetry(t *testing.T) {
	p, _ := stationPlant(t)
	reply, err := p.Conn.Call(t.Context(), api.Call{Op: "station.add", Token: p.Admin.Token, ID: "1", Body: json.RawMessage(`{"name":"spare"}`)})
	var issued api.StationCode
	if err != nil || json.Unmarshal(reply, &issued) != nil || len(issued.Code) != 19 {
		t.Fatalf("got %s, %v", reply, err)
	}
	storetest.Raw(t, p, func(_ store.Tx, v *vault.Vault, all map[string][]byte) error {
		for key, sealed := range all {
			plain, _ := v.Unseal(key, sealed)
			if text := bytes.ToUpper(bytes.ReplaceAll(append(plain, key...), []byte("-"), nil)); bytes.Contains(text, []byte(strings.ReplaceAll(issued.Code, "-", ""))) {
				t.Errorf("the record %q holds the code", key)
			}
		}
		return nil
	})
}

func TestWrongCodesBlockOnlyTheirOwnAddress(t *testing.T) {
	p, _ := stationPlant(t)
	code, guesser := stationCode(t, p, "spare"), p.From("10.9.9.9")
	for range 10 {
		planttest.WantText(t, planttest.Refused(t, guesser, api.StationEnroll, enrolment(t, "0000"), api.Denied).Message, "code is wrong")
	}
	planttest.WantText(t, planttest.Refused(t, guesser, api.StationEnroll, enrolment(t, code), api.Denied).Message, "too many wrong codes")
	p.Station("other")
	p.Advance(15 * time.Minute)
	planttest.Do(t, guesser, api.StationEnroll, enrolment(t, code))
}

func TestATokenIsGoodOnlyWhereItWasGiven(t *testing.T) {
	p, hall := stationPlant(t)
	op1 := p.SignInAt(hall, "op1")
	call := api.Call{Op: "launch", Token: op1.Token, ID: "1", Body: json.RawMessage(`{"path":"sheet"}`)}
	var launch api.Launch
	if reply, err := hall.Conn.Call(t.Context(), call); err != nil || json.Unmarshal(reply, &launch) != nil {
		t.Fatal(err)
	}
	for _, away := range []api.Conn{p.Station("Gate").Conn, p.From("10.1.0.7").Conn, p.Conn} {
		if reply, err := away.Call(t.Context(), call); !api.Is(err, api.NotSignedIn) || !strings.Contains(err.Error(), "another machine") {
			t.Errorf("a retry from elsewhere got %s, %v", reply, err)
		}
		if r := p.Last("launch"); r.User != "op1" || r.Outcome != api.OutcomeDenied {
			t.Errorf("recorded %+v", r)
		}
		planttest.Refused(t, api.Client{Conn: away, Token: launch.Token}, api.AskConfig, api.Named{Name: "pw"}, api.NotSignedIn)
		planttest.Refused(t, api.Client{Conn: away}, api.LaunchExit, api.ExitRequest{Launch: launch.Token}, api.NotSignedIn)
		if seen := planttest.Do(t, api.Client{Conn: away, Token: op1.Token}, api.Watch, api.WatchRequest{}); seen.Session != nil {
			t.Errorf("a watch from elsewhere saw %+v", seen)
		}
	}
	planttest.Do(t, api.Client{Conn: hall.Conn, Token: launch.Token}, api.AskConfig, api.Named{Name: "pw"})
}

func TestRevokingAStationEndsItsSessionsAndSparesEssentialPrograms(t *testing.T) {
	p, hall := stationPlant(t)
	op1, bystander := p.SignInAt(hall, "op1"), p.SignInAt(p.Station("Gate"), "op1")
	sheet := planttest.Do(t, op1, api.LaunchStart, api.LaunchRequest{Path: "sheet"})
	boiler := planttest.Do(t, op1, api.LaunchStart, api.LaunchRequest{Path: "boiler"})

	seen := planttest.WatchDuring(t, op1, api.WatchRequest{}, func() { planttest.Do(t, p.Admin, api.StationRevoke, api.Named{Name: " hall "}) })
	planttest.WantText(t, seen.Ended, "station was revoked")
	for launch, stop := range map[string]bool{sheet.Token: true, boiler.Token: false} {
		if seen := planttest.Do(t, hall, api.Watch, api.WatchRequest{Launch: launch}); seen.Stop != stop || seen.Ended == "" {
			t.Errorf("got %+v, want stop %v", seen, stop)
		}
		planttest.Refused(t, api.Client{Conn: hall.Conn, Token: launch}, api.AskWhoami, api.None{}, api.NotSignedIn)
		planttest.Do(t, hall, api.LaunchExit, api.ExitRequest{Launch: launch})
	}
	wantMachineRefused(t, hall, "Hall was revoked")
	if r := p.Last("login"); r.Station != "Hall" || r.Outcome != api.OutcomeDenied {
		t.Errorf("recorded %+v", r)
	}
	planttest.Do(t, bystander, api.Whoami, api.None{})

	planttest.Do(t, p.Admin, api.StationRemove, api.Named{Name: "Hall"})
	stationCode(t, p, "Hall")
	wantMachineRefused(t, hall, "does not know the station")
}

func TestWhatARevokedStationSavedIsSetAside(t *testing.T) {
	p, hall := stationPlant(t)
	p.Apply("[apps.sheet]\ncommand = ['sheet', '{{file:pw}}']\nwrite_back = true")
	op1 := p.SignInAt(hall, "op1")
	sheet := planttest.Launch(t, op1, "sheet")
	planttest.Do(t, op1, api.Logout, api.None{})
	planttest.Do(t, p.Admin, api.StationRevoke, api.Named{Name: "hall"})
	exit := api.ExitRequest{Launch: sheet.Token, Saved: []api.SavedFile{{Name: "pw", Data: []byte("planted")}}}
	planttest.WantText(t, strings.Join(planttest.Do(t, hall, api.LaunchExit, exit).Notes, ""), "set aside", "Hall was revoked")
}

func TestAReplacedMachineWorksUntilItsSuccessorEnrols(t *testing.T) {
	p, old := stationPlant(t)
	issued := planttest.Do(t, p.Admin, api.StationAdd, api.Named{Name: "HALL"})
	op1 := p.SignInAt(old, "op1")
	if !issued.Replaces || issued.Name != "Hall" {
		t.Errorf("issued %+v", issued)
	}
	successor := p.Presenting(planttest.Do(t, p.Nobody(), api.StationEnroll, enrolment(t, issued.Code)))
	wantMachineRefused(t, old, "another machine is enrolled")
	planttest.Refused(t, api.Client{Conn: successor.Conn, Token: op1.Token}, api.Menu, api.MenuRequest{}, api.NotSignedIn)
	planttest.Do(t, p.SignInAt(successor, "op1"), api.LaunchStart, api.LaunchRequest{Path: "boiler"})
}

func TestEachCertificateOfAStationIsGoodUntilItsOwnEnd(t *testing.T) {
	p, first := stationPlant(t)
	renewal := api.StationRenewRequest{PublicKey: planttest.StationKey(t)}
	if early := planttest.Do(t, first, api.StationRenew, renewal); early.Certificate != nil || len(p.Records("station.renew")) > 0 {
		t.Error("a new certificate was renewed")
	}
	p.AdvanceAndLogin(200 * day)
	planttest.Do(t, first, api.StationRenew, renewal) // whose reply is lost
	p.SignInAt(first, "op1")
	second := p.Presenting(planttest.Do(t, first, api.StationRenew, renewal))

	p.AdvanceAndLogin(166 * day)
	wantMachineRefused(t, first, "ran out")
	planttest.Refused(t, first, api.StationRenew, renewal, api.NotSignedIn)
	p.SignInAt(second, "op1")

	p.AdvanceAndLogin(200 * day)
	if got := planttest.Do(t, p.Admin, api.StationList, api.Page{}).Items[0]; got.State != api.StationExpired {
		t.Errorf("listed %+v", got)
	}
	p.SignInAt(p.Station("Hall"), "op1")
}

func TestStationsSurviveARestoreOfABackupFromBeforeTheirRenewal(t *testing.T) {
	p, first := stationPlant(t)
	p.SignInAt(first, "op1")
	p.AdvanceAndLogin(40 * day)
	unused := stationCode(t, p, "spare")
	backup, _ := p.Backup()
	renewed := p.Presenting(planttest.Do(t, first, api.StationRenew, api.StationRenewRequest{PublicKey: planttest.StationKey(t)}))
	later := p.Station("later")
	if err := p.Restore(backup); err != nil {
		t.Fatal(err)
	}
	if got := planttest.Do(t, renewed, api.Login, op1Login()).Session.Station; got != "Hall" {
		t.Errorf("signed in at %q", got)
	}
	wantMachineRefused(t, later, "does not know the station")
	planttest.Refused(t, p.Nobody(), api.StationEnroll, enrolment(t, unused), api.Denied)
}

func requireStation() api.SettingsEdit {
	return api.SettingsEdit{Settings: map[string]api.Value{"require_station": "true"}}
}

func TestWhereStationsAreRequiredAnotherMachineCanDoNothing(t *testing.T) {
	p, hall := stationPlant(t)
	desk, sharedSocket := p.From("10.9.9.9"), api.Client{Conn: p.ISM.Conn(ism.Origin{Station: "server", IP: "127.0.0.1", OnHost: true})}
	admin, op1 := p.SignInAt(desk, planttest.AdminName), p.SignInAt(desk, "op1")
	program := planttest.Launch(t, op1, "sheet")
	p.Admin = p.SignInAt(hall, planttest.AdminName)
	planttest.Do(t, p.Admin, api.SettingsSet, requireStation())

	harmless := " welcome watch exit station.enroll identity.keys signature.keys "
	for _, op := range api.Declarations() {
		for _, token := range []string{admin.Token, program.Token, p.Admin.Token} {
			if strings.Contains(harmless, " "+op.Name+" ") {
				continue
			}
			if reply, err := desk.Conn.Call(t.Context(), api.Call{Op: op.Name, Token: token}); !api.IsStationRefusal(err) && !api.Is(err, api.Invalid) {
				t.Errorf("%s got %s, %v", op.Name, reply, err)
			}
		}
	}
	for range 12 { // enough for a lock-out, but a refused machine cannot cause one
		planttest.Refused(t, desk, api.Login, api.LoginRequest{Name: "op1", Password: "wrong"}, api.NotSignedIn)
	}
	wantMachineRefused(t, desk, "not an enrolled station")
	wantMachineRefused(t, sharedSocket, "not an enrolled station")
	planttest.WantText(t, planttest.Do(t, op1, api.Watch, api.WatchRequest{}).Ended, "only enrolled stations")
	if seen := planttest.Do(t, desk, api.Watch, api.WatchRequest{Launch: program.Token}); seen.Stop {
		t.Error("a change of the setting stopped a program")
	}
	planttest.Do(t, desk, api.LaunchExit, api.ExitRequest{Launch: program.Token})
	planttest.Do(t, p.SignInAt(hall, "op1"), api.LaunchStart, api.LaunchRequest{Path: "sheet"})

	home := p.SignInAt(api.Client{Conn: p.ISM.Local()}, planttest.AdminName)
	planttest.Refused(t, api.Client{Conn: home.Conn, Token: op1.Token}, api.Whoami, api.None{}, api.NotSignedIn)
	planttest.Refused(t, api.Client{Conn: hall.Conn, Token: home.Token}, api.Whoami, api.None{}, api.NotSignedIn)
	planttest.Do(t, home, api.ConfigGet, api.ConfigRef{App: "sheet", Name: "pw"})
}

func TestAnAdministratorCannotShutTheirOwnMachineOut(t *testing.T) {
	p, hall := stationPlant(t)
	desk := p.SignInAt(p.From("10.9.9.9"), planttest.AdminName)
	planttest.WantText(t, planttest.Refused(t, desk, api.SettingsSet, requireStation(), api.Invalid).Message, "would shut this machine out")
	file := planttest.Policy(t, "[settings]\nrequire_station = true")
	planttest.Refused(t, desk, api.Apply, api.ApplyRequest{Policy: file, DryRun: true}, api.Invalid)

	admin := p.SignInAt(hall, planttest.AdminName)
	planttest.Do(t, admin, api.Apply, api.ApplyRequest{Policy: file, DryRun: true})
	planttest.Do(t, desk, api.Whoami, api.None{})
	planttest.Do(t, admin, api.Apply, api.ApplyRequest{Policy: file})
	planttest.WantText(t, planttest.Refused(t, admin, api.StationRevoke, api.Named{Name: "hall"}, api.Invalid).Message, "shut yourself out")
}
