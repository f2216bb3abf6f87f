package offline_test

import (
	"bytes"
	"context"
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/pquerna/otp/totp"

	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/internal/testkit/testenv"
	"github.com/icp/icp/ism/api"
)

const notHere = "the name or the password is wrong, or that user cannot work offline here"

func TestSomebodyWhoSignedInHereSignsInAgainAndLaunchesWhatIsEssential(t *testing.T) {
	s := newStation(t)
	s.signIn("operator1")
	s.cut()
	s.restart()
	if w := planttest.Do(t, s.nobody(), api.Welcome, none); !w.Offline || w.Station != "hall" {
		t.Errorf("the welcome is %+v", w)
	}
	s.refusesSignIn("operator2", password, notHere)
	s.refusesSignIn("operator1", "not the password", notHere)
	op := s.login(api.LoginRequest{Name: " Operator1", Password: password})
	if got := s.menu(op); !slices.Equal(got, []string{"alarms", "alarms/view", "alarms/silence", "alarms/trip"}) {
		t.Errorf("the menu is %v", got)
	}
	if l := s.launch(op, "Alarms/View"); string(l.Values[0].Data) != "password=hunter2" || !slices.Equal(l.Command[1:], []string{"{{file:alarms.ini}}", "view"}) {
		t.Errorf("launched %+v", l)
	}
	for _, path := range []string{"ledger", "alarms/tune", "alarms/ack", "icp/users", "nothing"} {
		planttest.Refused(t, op, api.LaunchStart, launching(path), api.Denied)
	}
	withArgs := launching("alarms")
	withArgs.Args = []string{"--shell"}
	planttest.Refused(t, op, api.LaunchStart, withArgs, api.Denied)
	planttest.Refused(t, op, api.Passwd, api.PasswdRequest{Current: password, New: "another long enough phrase"}, api.Unavailable)
	planttest.Refused(t, s.as(op.Token+"x"), api.Menu, api.MenuRequest{}, api.NotSignedIn)
}

func TestWithNoEssentialApplicationNothingIsKept(t *testing.T) {
	s := newStation(t)
	clerk := s.signIn("clerk")
	s.Apply("[settings]\noffline_limit = 0")
	s.signIn("operator1")
	if _, err := os.Stat(s.dir); err == nil || len(s.Records("offline")) > 0 {
		t.Error("the station has prepared for an outage")
	}
	s.cut()
	s.refusesSignIn("operator1", password, "cannot be reached")
	planttest.Refused(t, clerk, api.Menu, api.MenuRequest{}, api.Unavailable)
}

func TestTheCacheNeedsTheStationsKeyAndTheFolderShowsNothing(t *testing.T) {
	s := newStation(t)
	token := s.signIn("operator1").Token
	s.cut()
	s.launch(s.as(token), "alarms")
	s.conn.WaitIdle()
	files, _ := filepath.Glob(filepath.Join(s.dir, "*"))
	for _, file := range files {
		data, _ := os.ReadFile(file)
		for _, secret := range []string{"hunter2", "cGFzc3dvcmQ9", password, "operator1", "alarms", token} {
			if bytes.Contains(data, []byte(secret)) {
				t.Errorf("%s shows %q", file, secret)
			}
		}
	}
	s.key[0]++
	s.restart()
	s.refusesSignIn("operator1", password, "cannot be reached")
	planttest.Refused(t, s.as(token), api.LaunchStart, launching("alarms"), api.Unavailable)
}

func TestTheTimeIsCountedFromTheLastRealSignIn(t *testing.T) {
	s := newStation(t)
	s.signIn("operator1")
	s.pass(day)
	s.signIn("operator1")
	s.pass(day)
	s.signIn("operator2") // a refresh is no sign-in of operator1's
	s.cut()
	s.pass(2*day - time.Minute)
	op := s.signIn("operator1") // nor is this
	s.launch(op, "alarms")
	s.pass(time.Minute)
	wantText(t, planttest.Refused(t, op, api.LaunchStart, launching("alarms"), api.NotSignedIn), "ran out at")
	s.refusesSignIn("operator1", password, "ran out at")
	if n := len(s.caches()); n != 1 {
		t.Errorf("%d caches are left, and only operator2's should be", n)
	}
}

func TestSettingTheClockBackGainsNoTime(t *testing.T) {
	for name, cheat := range map[string]func(*station){
		"once it has run out": func(s *station) {
			s.pass(73 * time.Hour)
			s.refusesSignIn("operator1", password, "ran out")
			s.setBack.Store(int64(72 * time.Hour))
			s.booted.Store(new(s.Now()))
		},
		"while no icp runs": func(s *station) {
			s.pass(73 * time.Hour)
			s.setBack.Store(int64(72 * time.Hour))
		},
		"day by day, with restarts of the machine": func(s *station) {
			for range 3 {
				s.booted.Store(new(s.Now()))
				s.signIn("operator1")
				s.pass(25 * time.Hour)
				s.setBack.Add(int64(25 * time.Hour))
				planttest.Do(s.t, s.nobody(), api.Welcome, none)
			}
		},
	} {
		t.Run(name, func(t *testing.T) {
			s := newStation(t)
			s.signIn("operator1")
			s.cut()
			cheat(s)
			s.restart()
			s.refusesSignIn("operator1", password, "ran out")
			s.mend()
			records := s.spooled()
			wantText(t, records[len(records)-1], `"clock_behind":`)
		})
	}
}

func TestAStationWhoseClockIsWrongGoesByTheISMs(t *testing.T) {
	for _, wrong := range []time.Duration{-400 * day, 400 * day} {
		t.Run(wrong.String(), func(t *testing.T) {
			s := newStation(t)
			s.setBack.Store(int64(wrong))
			op := s.signIn("operator1")
			s.cut()
			s.launch(op, "alarms")
			s.pass(71 * time.Hour)
			s.signIn("operator1")
			s.pass(2 * time.Hour)
			s.refusesSignIn("operator1", password, "ran out")
		})
	}
}

func TestGuessesAreThrottledAcrossRestarts(t *testing.T) {
	s := newStation(t, "[settings]\nlockout_exempt_roles = ['lead']\n[users.operator2]\nroles = ['operator', 'lead']")
	s.signIn("operator1")
	s.signIn("operator2")
	s.cut()
	for _, name := range []string{"operator1", "stranger", "operator2"} {
		for range 5 {
			s.restart()
			s.refusesSignIn(name, "a guess", notHere)
		}
		s.restart()
		s.refusesSignIn(name, password, "locked out")
	}
	s.pass(6 * time.Second)
	s.signIn("operator2") // who is only slowed
	s.setBack.Store(int64(time.Hour))
	s.refusesSignIn("operator1", password, "locked out")
	s.pass(15 * time.Minute)
	s.signIn("operator1")
	s.mend()
	if n := len(s.Records("lockout")); n != 2 {
		t.Errorf("%d lock-outs are recorded", n)
	}
	if news := planttest.Do(t, s.nobody(), api.Login, api.LoginRequest{Name: "operator1", Password: password}).News; news.Failures != 5 {
		t.Errorf("the user is told of %d failures", news.Failures)
	}
}

func TestNothingButAnOutageOpensTheCache(t *testing.T) {
	s := newStation(t)
	op := s.signIn("operator1")
	for _, code := range []api.Code{api.Untrusted, api.Unavailable, api.Damaged, api.Failed, api.Denied, api.NotSignedIn} {
		s.failWith(func(context.Context, api.Call) (json.RawMessage, error) { return nil, api.Errorf(code, "no") })
		planttest.Refused(t, op, api.LaunchStart, launching("alarms"), code)
		planttest.Refused(t, s.nobody(), api.Login, api.LoginRequest{Name: "operator1", Password: password}, code)
	}
	s.cut()
	planttest.Refused(t, op, api.LaunchStart, launching("alarms"), api.NotSignedIn) // the ISM had refused that session
	op = s.signIn("operator1")
	s.failWith(func(context.Context, api.Call) (json.RawMessage, error) {
		return nil, api.Errorf(api.Untrusted, "an impostor")
	})
	s.conn.Probe()
	planttest.Refused(t, op, api.LaunchStart, launching("alarms"), api.Untrusted)
}

func TestWhoeverNextReachesTheISMTakesABarredUsersCacheAway(t *testing.T) {
	one := api.Users{Names: []string{"operator1"}}
	for why, bar := range map[string]func(*station){
		"the account is locked": func(s *station) { planttest.Do(s.t, s.Admin, api.UserLock, one) },
		"removed":               func(s *station) { planttest.Do(s.t, s.Admin, api.UserRemove, one) },
		"the password has changed": func(s *station) {
			planttest.Do(s.t, s.Admin, api.UserPasswd, api.UserPasswdRequest{Name: "operator1", Password: "another long enough phrase", Permanent: true})
		},
		"the account expired":      func(s *station) { s.Apply("[users.operator1]\nexpires = 2020-01-01") },
		"no essential application": func(s *station) { s.Apply("[users.operator1]\ndenies = ['alarms']") },
		"a second factor must be": func(s *station) {
			s.Apply("[settings]\nsecond_factor_roles = ['lead']\n[users.operator1]\nroles = ['operator', 'lead']")
		},
	} {
		t.Run(why, func(t *testing.T) {
			s := newStation(t)
			token, colleague := s.signIn("operator1").Token, s.signIn("operator2").Token
			bar(s)
			s.restart()
			s.menu(s.as(colleague))
			s.cut()
			s.refusesSignIn("operator1", password, notHere)
			if _, err := api.LaunchStart.Call(t.Context(), s.as(token), launching("alarms")); err == nil || len(s.caches()) != 1 {
				t.Errorf("their login session gets %v, and %d caches are left", err, len(s.caches()))
			}
			wantText(t, s.Last("offline.withdraw"), why)
			s.signIn("operator2")
		})
	}
}

func TestPullingTheCableRightAfterARefusalIsTooLate(t *testing.T) {
	s := newStation(t)
	s.signIn("operator1")
	planttest.Do(t, s.Admin, api.UserLock, api.Users{Names: []string{"operator1"}})
	s.refusesSignIn("operator1", password, "the account is locked")
	cut := func(context.Context, api.Call) (json.RawMessage, error) { return nil, unreachable() }
	s.fault.Store(&cut)
	s.refusesSignIn("operator1", password, "cannot be reached")
}

func TestARevokedStationLosesEveryCacheAndKeepsItsRecords(t *testing.T) {
	s := newStation(t)
	s.signIn("operator1")
	s.signIn("operator2")
	s.cut()
	op := s.signIn("operator1")
	planttest.Do(t, s.Admin, api.StationRevoke, api.Named{Name: "hall"})
	s.mend()
	if w := planttest.Do(t, op, api.Watch, api.WatchRequest{}); w.Ended == "" || len(s.caches()) > 0 {
		t.Errorf("the session is %+v, and %d caches are left", w, len(s.caches()))
	}
	s.cut()
	s.refusesSignIn("operator2", password, "cannot be reached")
	s.conn.Close()
	s.ism = s.Station("hall").Conn
	s.restart()
	s.mend()
	s.wantEvents("login logout")
}

func TestACacheFollowsChangesWhileItsUserIsAway(t *testing.T) {
	s := newStation(t)
	planttest.Do(t, s.signIn("operator1"), api.Logout, none)
	s.Set("alarms", "alarms.ini", "password=rotated", "")
	s.Apply("[users.operator1]\ndenies = ['alarms/view']")
	s.signIn("clerk")
	s.cut()
	op := s.signIn("operator1")
	if got := string(s.launch(op, "alarms").Values[0].Data); got != "password=rotated" || len(s.caches()) != 1 {
		t.Errorf("launched with %q, from one of %d caches", got, len(s.caches()))
	}
	planttest.Refused(t, op, api.LaunchStart, launching("alarms/view"), api.Denied)
}

func TestACacheFollowsAChangeOfPassword(t *testing.T) {
	const temporary, chosen = "a password for one use", "another long enough phrase"
	s := newStation(t)
	planttest.Do(t, s.Admin, api.UserPasswd, api.UserPasswdRequest{Name: "operator2", Password: temporary})
	op1, op2 := s.signIn("operator1"), s.login(api.LoginRequest{Name: "operator2", Password: temporary})
	if n := len(s.caches()); n != 1 {
		t.Errorf("there are %d caches, though one password is only for choosing another", n)
	}
	planttest.Do(t, op1, api.Passwd, api.PasswdRequest{Current: password, New: chosen})
	planttest.Do(t, op2, api.Passwd, api.PasswdRequest{Current: temporary, New: chosen})
	s.cut()
	s.launch(op1, "alarms")
	s.refusesSignIn("operator1", password, notHere)
	for _, name := range []string{"operator1", "operator2"} {
		s.login(api.LoginRequest{Name: name, Password: chosen})
	}
}

func TestPullingTheCableIsNoWayRoundASecondFactor(t *testing.T) {
	s := newStation(t)
	key, recovery := s.Enroll(s.signIn("operator1"))
	s.cut()
	s.pass(2 * day)
	try := func(code, resume string) (api.LoginReply, error) {
		return api.Login.Call(t.Context(), s.nobody(), api.LoginRequest{Name: "operator1", Password: password, Code: code, Resume: resume, Panel: true})
	}
	old, _ := totp.GenerateCode(key, s.Now().Add(-5*time.Minute))
	for _, code := range []string{"", old, recovery[0]} {
		if _, err := try(code, ""); !api.NeedsCode(err) {
			t.Errorf("with the code %q: %v", code, err)
		}
	}
	code := s.NextCode(key)
	in, err := try(code[:3]+" "+code[3:], "")
	if err != nil {
		t.Fatal(err)
	}
	if _, err := try(code, ""); !api.NeedsCode(err) {
		t.Errorf("with the same code again: %v", err)
	}
	planttest.Do(t, s.as(in.Token), api.SessionLock, none)
	if _, err := try("", in.Token); err != nil {
		t.Errorf("unlocking asks for more than the ISM would: %v", err)
	}
	s.mend()
	s.spooled()
	atISM := func(code string) error {
		_, err := api.Login.Call(t.Context(), s.Nobody(), api.LoginRequest{Name: "operator1", Password: password, Code: code})
		return err
	}
	if err := atISM(code); !api.NeedsCode(err) {
		t.Errorf("with the same code at the ISM: %v", err)
	}
	if err := atISM(s.NextCode(key)); err != nil {
		t.Errorf("with the next code at the ISM: %v", err)
	}
}

func TestADirectoryUserWorksOfflineUntilTheDirectoryDropsThem(t *testing.T) {
	s, directory := newStation(t), testenv.Slapd(t)
	directory.AddUser("shift2")
	dn := directory.AddUser("shift1")
	directory.AddGroup("operators", dn)
	s.Set("icp", "directory_password", testenv.LDAPPassword, "")
	s.Apply(directory.Section("groups = { '" + testenv.GroupDN("operators") + "' = 'operator' }"))
	req := api.LoginRequest{Name: "SHIFT1", Password: testenv.LDAPPassword}
	s.login(req)
	s.cut()
	s.launch(s.login(req), "alarms")
	directory.Delete(dn)
	planttest.Do(t, s.Admin, api.DirectorySync, api.SyncRequest{})
	s.mend()
	if len(s.caches()) > 0 {
		t.Error("the cache has outlived the entry")
	}
}

func TestADamagedCacheIsRefusedAndThenReplaced(t *testing.T) {
	s := newStation(t)
	s.signIn("operator1")
	if err := os.Truncate(s.caches()[0], 100); err != nil {
		t.Fatal(err)
	}
	s.cut()
	planttest.Refused(t, s.nobody(), api.Login, api.LoginRequest{Name: "operator1", Password: password}, api.Damaged)
	s.mend()
	s.cut()
	s.launch(s.signIn("operator1"), "alarms")
}
