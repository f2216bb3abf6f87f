package ism_test

import (
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/internal/testkit/testenv"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/vault"
)

// signInSamples are the gate's samples for the operations on signing in.
func signInSamples(t *testing.T) map[string]sample {
	after := func(prepare func(*planttest.Plant), request any, want string) sample {
		return sample{func(p *planttest.Plant, _ api.Client) any { prepare(p); return request }, want}
	}
	allowRequests := func(p *planttest.Plant) { p.Apply("[settings]\naccount_requests = true") }
	requested := func(p *planttest.Plant) api.RequestRef {
		allowRequests(p)
		return planttest.Do(t, p.Nobody(), api.RequestAdd, requestFor("newcomer"))
	}
	withDirectory := func(p *planttest.Plant) { p.UseDirectory().AddUser("op1") }
	linking := func(p *planttest.Plant) {
		withDirectory(p)
		p.Apply("[users.caller]\ngrants = ['icp/system', 'icp/users']")
	}
	op1 := api.Users{Names: []string{"op1"}}
	return map[string]sample{
		"welcome": after(allowRequests, api.None{}, `"account_requests":true`),
		"recover.admin": {func(p *planttest.Plant, _ api.Client) any {
			if os.Getenv(planttest.HTTPSVariable) != "" {
				t.Skip("this is for callers on the ISM's host")
			}
			p.Apply("[users.admin2]\nroles = ['admin']")
			return api.RecoverAdminRequest{Name: "admin2", Password: planttest.OtherPassword, RecoveryKey: p.Recovery.Text()}
		}, `"by":"recovery key"`},

		"mfa.enroll": fixed(api.OneTimeCode{}, `"uri":"otpauth://totp/icp:caller?secret=`),
		"mfa.confirm": {func(p *planttest.Plant, caller api.Client) any {
			return api.OneTimeCode{Code: p.NextCode(planttest.Do(t, caller, api.MFAEnroll, api.OneTimeCode{}).Key)}
		}, `"recovery_codes":["`},
		"mfa.renew": {func(p *planttest.Plant, caller api.Client) any {
			_, codes := p.Enroll(caller)
			return api.OneTimeCode{Code: codes[0]}
		}, `"recovery_codes":["`},
		"mfa.reset": after(func(p *planttest.Plant) { p.Enroll(p.SignIn("op1")) }, api.Named{Name: "op1"}, `"user":"op1"`),

		"request.add":     after(allowRequests, requestFor("newcomer"), `"reference":`),
		"request.list":    after(func(p *planttest.Plant) { requested(p) }, api.None{}, `"name":"newcomer"`),
		"request.approve": {func(p *planttest.Plant, _ api.Client) any { return requested(p) }, `"action":"add","name":"newcomer"`},
		"request.decline": {func(p *planttest.Plant, _ api.Client) any { return requested(p) }, `"requested_name":"newcomer"`},

		"directory.get":  fixed(api.None{}, `"has_password":false`),
		"directory.test": after(withDirectory, api.DirectoryTrial{}, `"ok":true`),
		"directory.sync": after(withDirectory, api.SyncRequest{}, `"accounts":0`),
		"directory.link": after(linking, op1, `"event":"directory.link"`),
		"directory.unlink": after(func(p *planttest.Plant) {
			linking(p)
			planttest.Do(t, p.Admin, api.DirectoryLink, op1)
		}, op1, `"event":"directory.unlink"`),
	}
}

func TestCodesFromOathtoolSignIn(t *testing.T) {
	oathtool := testenv.Program(t, "oathtool")
	p := planttest.New(t, dutyPolicy)
	key, _ := p.Enroll(p.SignIn("op1"))
	p.Advance(time.Minute)
	code, err := exec.Command(oathtool, "--totp", "--base32", "--now", fmt.Sprint("@", p.Now().Unix()), key).Output()
	if err != nil {
		t.Fatal(err)
	}
	p.Login(planttest.Credentials("op1", planttest.Password, string(code)))
}

func TestACodeWorksOnceWhicheverNodeIsAsked(t *testing.T) {
	p := planttest.New(t, "[settings]\nlockout_after = 100\n"+dutyPolicy)
	key, recovery := p.Enroll(p.SignIn("op1"))
	revision := p.User("op1").Revision
	nodes := []api.Conn{p.Conn, p.Open().Local()}
	for _, code := range []string{p.NextCode(key), strings.ToUpper(recovery[3])} {
		results := make(chan error)
		for i := range 8 {
			go func() {
				_, err := api.Login.Call(t.Context(), api.Client{Conn: nodes[i%2]}, planttest.Credentials("op1", planttest.Password, code))
				results <- err
			}()
		}
		accepted := 0
		for range 8 {
			if err := <-results; err == nil {
				accepted++
			} else if !api.NeedsCode(err) {
				t.Error(err)
			}
		}
		if accepted != 1 {
			t.Errorf("%s was accepted %d times", code, accepted)
		}
	}
	if now := p.User("op1").Revision; now != revision {
		t.Errorf("using codes took the revision from %d to %d", revision, now)
	}
	if left := planttest.Do(t, p.Nobody(), api.Login, planttest.Credentials("op1", planttest.Password, recovery[0])).News.RecoveryCodesLeft; left == nil || *left != 8 {
		t.Errorf("recovery codes left: %v", left)
	}
	for _, r := range p.Records() {
		if text := string(r.Detail); strings.Contains(text, key) || strings.Contains(text, recovery[0]) {
			t.Errorf("a secret is recorded: %s", text)
		}
	}
}

func TestAWrongPasswordNeitherSpendsACodeNorShowsThatOneIsNeeded(t *testing.T) {
	p := planttest.New(t, dutyPolicy)
	key, _ := p.Enroll(p.SignIn("op1"))
	code := p.NextCode(key)
	if got, want := planttest.RefusedLogin(t, p.Nobody(), planttest.Credentials("op1", "wrong", code)), planttest.RefusedLogin(t, p.Nobody(), planttest.Credentials("ghost", "wrong", code)); got != want {
		t.Errorf("op1 is told %q, and a stranger %q", got, want)
	}
	p.Login(planttest.Credentials("op1", planttest.Password, code))
}

func TestWrongCodesLockOutThoughThePasswordIsRightInBetween(t *testing.T) {
	p := planttest.New(t, dutyPolicy)
	key, _ := p.Enroll(p.SignIn("op1"))
	for range 5 {
		planttest.WantText(t, planttest.RefusedLogin(t, p.Nobody(), planttest.Credentials("op1", planttest.Password, "")), "needs a one-time code")
		planttest.WantText(t, planttest.RefusedLogin(t, p.Nobody(), planttest.Credentials("op1", planttest.Password, "00000")), "code is wrong")
	}
	planttest.WantText(t, planttest.RefusedLogin(t, p.Nobody(), planttest.Credentials("op1", planttest.Password, p.NextCode(key))), "locked out")
}

func TestARightCodeWithinASessionForgivesTheWrongOnes(t *testing.T) {
	p := planttest.New(t, dutyPolicy)
	op1 := p.SignIn("op1")
	key, _ := p.Enroll(op1)
	for range 4 {
		planttest.Refused(t, op1, api.MFARenew, api.OneTimeCode{Code: "00000"}, api.NotSignedIn)
	}
	planttest.Do(t, op1, api.MFARenew, api.OneTimeCode{Code: p.NextCode(key)})
	planttest.RefusedLogin(t, p.Nobody(), planttest.Credentials("op1", "a slip", ""))
	p.Login(planttest.Credentials("op1", planttest.Password, p.NextCode(key)))
}

func TestAPasswordAloneForgivesWrongPasswordsButNoWrongCode(t *testing.T) {
	p := planttest.New(t, dutyPolicy)
	key, _ := p.Enroll(p.SignIn("op1"))
	unlock := planttest.Credentials("op1", planttest.Password, "")
	unlock.Resume = p.Login(planttest.Credentials("op1", planttest.Password, p.NextCode(key))).Token
	for range 4 {
		planttest.WantText(t, planttest.RefusedLogin(t, p.Nobody(), planttest.Credentials("op1", "a slip", "")), "password is wrong")
		p.Login(unlock)
		planttest.WantText(t, planttest.RefusedLogin(t, p.Nobody(), planttest.Credentials("op1", planttest.Password, "00000")), "code is wrong")
		p.Login(unlock)
	}
	planttest.RefusedLogin(t, p.Nobody(), planttest.Credentials("op1", planttest.Password, "00000"))
	planttest.WantText(t, planttest.RefusedLogin(t, p.Nobody(), unlock), "locked out")
}

func TestARequiredSecondFactorComesBeforeAllElse(t *testing.T) {
	p := planttest.New(t, "[settings]\nsecond_factor_roles = 'Approver'\n"+dutyPolicy)
	planttest.MenuPaths(t, p.SignIn("op1"))
	// The role is inherited and inactive. The thief has only the password.
	owner, thief := p.SignIn("both", "reader"), p.SignIn("both", "reader")
	planttest.WantText(t, planttest.Refused(t, owner, api.LaunchStart, api.LaunchRequest{Path: "sheet/view"}, api.NotSignedIn).Message, "must enrol")
	if seen := planttest.Do(t, owner, api.Watch, api.WatchRequest{}); !seen.Session.MustEnroll || seen.Menu != nil {
		t.Errorf("the watch shows %+v", seen)
	}
	planttest.Do(t, owner, api.MFAEnroll, api.OneTimeCode{})
	planttest.Refused(t, owner, api.MFAConfirm, api.OneTimeCode{Code: "12345"}, api.Invalid)
	p.Enroll(owner)
	planttest.MenuPaths(t, owner)

	planttest.Refused(t, thief, api.Menu, api.MenuRequest{}, api.NotSignedIn)
	planttest.Refused(t, thief, api.MFAEnroll, api.OneTimeCode{}, api.NotSignedIn)
	planttest.Refused(t, thief, api.Passwd, api.PasswdRequest{Current: planttest.Password, New: planttest.OtherPassword}, api.NotSignedIn)
	planttest.WantText(t, planttest.RefusedLogin(t, p.Nobody(), api.LoginRequest{Name: "both", Password: planttest.Password, Resume: thief.Token}), "one-time code")
}

func TestUnlockingTakesNoCodeUntilTheTotalTimeIsUp(t *testing.T) {
	p := planttest.New(t, "[settings]\nsession_lifetime = '1h'\n"+dutyPolicy)
	key, _ := p.Enroll(p.SignIn("op1"))
	req := api.LoginRequest{Name: "op1", Password: planttest.Password, Code: p.NextCode(key), Panel: true}
	req.Resume, req.Code = planttest.Do(t, api.Client{Conn: p.ISM.Local()}, api.Login, req).Token, ""
	p.Advance(40 * time.Minute)
	p.Login(req)
	p.Advance(40 * time.Minute)
	planttest.WantText(t, planttest.RefusedLogin(t, p.Nobody(), req), "one-time code")
}

func TestReplacingASecondFactorTakesTheOldOne(t *testing.T) {
	p := planttest.New(t, dutyPolicy)
	op1 := p.SignIn("op1")
	old, recovery := p.Enroll(op1)
	planttest.Refused(t, op1, api.MFAEnroll, api.OneTimeCode{}, api.NotSignedIn)
	planttest.Refused(t, op1, api.MFARenew, api.OneTimeCode{}, api.NotSignedIn)
	key := planttest.Do(t, op1, api.MFAEnroll, api.OneTimeCode{Code: recovery[0]}).Key
	p.Login(planttest.Credentials("op1", planttest.Password, p.NextCode(old))) // until the new one is confirmed
	planttest.Do(t, op1, api.MFAConfirm, api.OneTimeCode{Code: p.NextCode(key)})
	planttest.RefusedLogin(t, p.Nobody(), planttest.Credentials("op1", planttest.Password, p.NextCode(old)))
	planttest.RefusedLogin(t, p.Nobody(), planttest.Credentials("op1", planttest.Password, recovery[1]))
	p.Login(planttest.Credentials("op1", planttest.Password, p.NextCode(key)))
}

func TestASecondFactorIsResetOnlyWithinReach(t *testing.T) {
	p := planttest.New(t, dutyPolicy+"[users.helpdesk]\ngrants = ['icp/users']")
	op1, helpdesk := p.SignIn("op1"), p.SignIn("helpdesk")
	p.Enroll(op1)
	p.Enroll(p.Admin)
	planttest.Refused(t, helpdesk, api.MFAReset, api.Named{Name: "admin"}, api.Denied)
	planttest.Do(t, helpdesk, api.MFAReset, api.Named{Name: "OP1"})
	planttest.WantText(t, p.LastEvent("mfa.reset"), `"user":"helpdesk"`, `"user":"op1"`, `"outcome":"ok"`)
	planttest.Refused(t, op1, api.Menu, api.MenuRequest{}, api.NotSignedIn)
	p.Login(planttest.Credentials("op1", planttest.Password, ""))
}

func TestSettingsFollowARenamedRoleAndKeepItFromRemoval(t *testing.T) {
	p := planttest.New(t, "[settings]\nsecond_factor_roles = ['reader']\n"+dutyPolicy+"[users.designer]\ngrants = ['icp/roles']")
	rename := api.RoleEditRequest{Name: "reader", Role: api.Role{Name: "viewer"}}
	planttest.Refused(t, p.SignIn("designer"), api.RoleEdit, rename, api.Denied)
	planttest.Do(t, p.Admin, api.RoleEdit, rename)
	if !planttest.Do(t, p.SignIn("op1"), api.Whoami, api.None{}).MustEnroll {
		t.Error("the rename lifted the second factor")
	}
	planttest.WantText(t, planttest.Refused(t, p.Admin, api.RoleRemove, api.Named{Name: "viewer"}, api.NotFound).Message, "second_factor_roles", "viewer")
}

func TestALockOutSurvivesARestartLiftsOnTimeAndStopsNoProgram(t *testing.T) {
	p := planttest.New(t, "[settings]\nlockout_after = 3\nlockout_time = '4m'\n"+dutyPolicy)
	op1 := p.SignIn("op1")
	running := planttest.Do(t, op1, api.LaunchStart, api.LaunchRequest{Path: "sheet/view"})
	for range 3 {
		planttest.RefusedLogin(t, p.From("10.1.0.9"), planttest.Credentials("op1", "wrong", ""))
	}
	planttest.WantText(t, p.LastEvent("lockout"), `"user":"op1"`, `"ip":"10.1.0.9"`)
	p.Advance(2 * time.Minute)
	planttest.WantText(t, planttest.RefusedLogin(t, api.Client{Conn: p.Open().Local()}, planttest.Credentials("op1", planttest.Password, "")), "locked out", "2m")
	if seen := planttest.Do(t, op1, api.Watch, api.WatchRequest{Launch: running.Token}); seen.Ended != "" || p.User("op1").LockedOutUntil.IsZero() {
		t.Errorf("during the lock-out: %+v, %+v", seen, p.User("op1"))
	}
	p.Advance(2 * time.Minute)
	news := planttest.Do(t, p.Nobody(), api.Login, planttest.Credentials("op1", planttest.Password, "")).News
	if news.Failures != 4 || news.Last.Time.IsZero() || !news.LastFailure.Time.After(news.Last.Time) {
		t.Errorf("the news is %+v", news)
	}
	news = planttest.Do(t, p.Nobody(), api.Login, planttest.Credentials("op1", planttest.Password, "")).News
	if news.Failures != 0 {
		t.Errorf("the failures were told twice: %+v", news)
	}
}

func TestGuessingCannotShutOutAnExemptRoleNorFindItOut(t *testing.T) {
	p := planttest.New(t, "[settings]\nlockout_exempt_roles = ['approver']\n"+dutyPolicy)
	p.SignIn("op1")
	controlRoom := p.From("10.1.0.1")
	p.SignIn("both")
	planttest.Do(t, controlRoom, api.Login, planttest.Credentials("both", planttest.Password, ""))
	for i := range 40 {
		guesser := p.From(fmt.Sprint("10.9.0.", i))
		exempt := planttest.RefusedLogin(t, guesser, planttest.Credentials("both", "wrong", ""))
		for _, name := range []string{"op1", "ghost"} {
			if other := planttest.RefusedLogin(t, guesser, planttest.Credentials(name, "wrong", "")); other != exempt {
				t.Fatalf("guess %d: both is told %q, and %s %q", i, exempt, name, other)
			}
		}
		if i%15 == 14 { // or the next would have to wait for a turn
			p.Advance(5 * time.Second)
		}
	}
	p.Advance(5 * time.Second)
	planttest.WantText(t, planttest.RefusedLogin(t, controlRoom, planttest.Credentials("op1", planttest.Password, "")), "locked out")
	for i := range 16 { // every turn is taken
		planttest.RefusedLogin(t, p.From(fmt.Sprint("10.9.0.", i)), planttest.Credentials("both", "wrong", ""))
	}
	planttest.Do(t, controlRoom, api.Login, planttest.Credentials("both", planttest.Password, ""))
}

func TestAnExemptRoleIsSlowed(t *testing.T) {
	p := planttest.New(t, "[settings]\nlockout_exempt_roles = ['reader']\n"+dutyPolicy)
	key, _ := p.Enroll(p.SignIn("op1"))
	code := p.NextCode(key)
	for range 5 {
		planttest.RefusedLogin(t, p.Nobody(), planttest.Credentials("op1", planttest.Password, "00000"))
	}
	planttest.WantText(t, planttest.RefusedLogin(t, p.Nobody(), planttest.Credentials("op1", planttest.Password, code)), "locked out")
	p.Login(planttest.Credentials("op1", planttest.Password, p.NextCode(key)))
}

func TestASignInPastTheLimitEndsTheLeastUsedSessionButNotItsProgram(t *testing.T) {
	p := planttest.New(t, "[settings]\nmax_sessions = 2\n"+dutyPolicy)
	busy, idle := p.SignIn("op1"), p.SignIn("op1")
	running := planttest.Do(t, idle, api.LaunchStart, api.LaunchRequest{Path: "sheet/view"})
	p.Advance(time.Minute)
	planttest.MenuPaths(t, busy)
	planttest.MenuPaths(t, p.SignIn("op1"))
	planttest.MenuPaths(t, busy)
	planttest.WantText(t, planttest.Refused(t, idle, api.Menu, api.MenuRequest{}, api.NotSignedIn).Message, "signed in elsewhere")
	if seen := planttest.Do(t, idle, api.Watch, api.WatchRequest{Launch: running.Token}); seen.Stop {
		t.Errorf("the program was stopped: %+v", seen)
	}
	planttest.WantText(t, fmt.Sprint(planttest.Do(t, p.Admin, api.SessionList, api.Page{})), "[sheet/view] too many sessions")
}

func TestLiftingLockOutsRecordsWhose(t *testing.T) {
	p := planttest.New(t, "[settings]\nlockout_after = 3\n[users.op1]\n[users.op2]")
	for range 3 {
		planttest.RefusedLogin(t, p.Nobody(), planttest.Credentials("op2", "a guess", ""))
	}
	planttest.Do(t, p.Admin, api.UserUnlock, api.Users{Names: []string{"op1", "op2"}})
	planttest.WantText(t, p.LastEvent("user.unlock"), `"lock_outs_lifted":["op2"]`)
}

func TestThePasswordMayBeShorterOnlyWithASecondFactor(t *testing.T) {
	p := planttest.New(t, dutyPolicy)
	op1, short := p.SignIn("op1"), api.PasswdRequest{Current: planttest.Password, New: "kelp fjord"}
	planttest.WantText(t, planttest.Refused(t, op1, api.Passwd, short, api.Invalid).Message, "shorter than 15")
	p.Enroll(op1)
	planttest.Do(t, op1, api.Passwd, short)
	planttest.Do(t, p.Admin, api.MFAReset, api.Named{Name: "op1"})
	reply := planttest.Do(t, p.Nobody(), api.Login, planttest.Credentials("op1", short.New, ""))
	planttest.WantText(t, reply.News.WeakPassword, "shorter than 15")
	planttest.MenuPaths(t, api.Client{Conn: p.Conn, Token: reply.Token})
}

func TestTheNERCProfileMixesExpiresAndRemembers(t *testing.T) {
	p := planttest.New(t, dutyPolicy)
	op1, current := p.SignIn("op1"), planttest.Password
	p.Apply("[settings]\npassword_profile = 'NERC'\npassword_history = 2")
	change := func(to string) error {
		_, err := api.Passwd.Call(t.Context(), op1, api.PasswdRequest{Current: current, New: to})
		if err == nil {
			current = to
		}
		return err
	}
	for _, c := range [][2]string{
		{"Kelp-07", "shorter than 8"}, {"only two kinds here", "fewer than 3 kinds"}, {"Kelp-071", "<nil>"}, {"Kelp-072", "<nil>"}, {"Kelp-073", "<nil>"},
		{"Kelp-071", "one of your last 2"}, {"Kelp-074", "<nil>"}, {"Kelp-071", "<nil>"},
	} {
		planttest.WantText(t, fmt.Sprint(change(c[0])), c[1])
	}
	planttest.WantText(t, planttest.Refused(t, op1, api.Passwd, api.PasswdRequest{Current: "wrong", New: "Kelp-074"}, api.NotSignedIn).Message, "present password is wrong")

	p.Advance(440 * 24 * time.Hour)
	if reply := planttest.Do(t, p.Nobody(), api.Login, planttest.Credentials("op1", current, "")); reply.News.PasswordExpires.IsZero() || reply.Session.MustChangePassword {
		t.Errorf("ten days before: %+v", reply)
	}
	p.Advance(10 * 24 * time.Hour)
	op1 = p.Login(planttest.Credentials("op1", current, ""))
	planttest.WantText(t, planttest.Refused(t, op1, api.Menu, api.MenuRequest{}, api.NotSignedIn).Message, "must be changed")
	planttest.WantText(t, fmt.Sprint(change("Kelp-075")), "<nil>")
	planttest.MenuPaths(t, op1)
}

func TestAnAdjustmentOutlastsTheProfileAndADefaultFollowsIt(t *testing.T) {
	p := planttest.New(t, "[settings]\npassword_profile = 'nerc'\npassword_min_length = 15\npassword_max_age = 'never'")
	shown := func() string {
		var all []string
		for _, s := range planttest.Do(t, p.Admin, api.SettingsGet, api.None{}).Settings {
			all = append(all, fmt.Sprintf("%s=%s/%s", s.Key, s.Value, s.Default))
		}
		return strings.Join(all, " ")
	}
	planttest.WantText(t, shown(), "password_min_length=15/8", "password_max_age=never/450d", "password_classes=3/3")
	p.Apply("[settings]\npassword_profile = 'nist'\npassword_min_length = 20")
	planttest.WantText(t, shown(), "password_min_length=20/15", "password_classes=0/0")
}

func TestSignInSettingsAreRefusedJustPastTheirLimits(t *testing.T) {
	p := planttest.New(t, "")
	for key, value := range map[string]string{
		"password_profile": "pci", "password_min_length": "7", "password_min_length_with_code": "65", "password_classes": "5", "password_history": "25",
		"password_max_age": "soon", "lockout_after": "2", "max_sessions": "-1", "use_notice": strings.Repeat("字", 2001),
		"password_blocklist": strings.Repeat("x", 64<<10+1), "second_factor_roles": "[1]",
	} {
		edit := api.SettingsEdit{Settings: map[string]api.Value{key: api.ParseValue(value)}}
		if err := planttest.Refused(t, p.Admin, api.SettingsSet, edit, api.Invalid); !slices.Contains(err.Field, key) {
			t.Errorf("%s: %+v", key, err)
		}
	}
}

func TestThePlantsWordsAndTheUsersNameMakeNoPassword(t *testing.T) {
	p := planttest.New(t, "[settings]\npassword_blocklist = 'Xiluodu, Jinsha River'\n[users.dispatcher]\nfull_name = 'Night Dispatcher'")
	for password, want := range map[string]string{"Jinsha-River-2026!": "this plant", "NightDispatcher#1": "own name"} {
		planttest.WantText(t, planttest.Refused(t, p.Admin, api.UserPasswd, api.UserPasswdRequest{Name: "dispatcher", Password: password}, api.Invalid).Message, want)
	}
}

func requestFor(name string) api.NewAccountRequest {
	return api.NewAccountRequest{Applicant: api.Applicant{Name: name, FullName: "Trainee"}, Password: planttest.OtherPassword}
}

func TestARequestIsNoAccountUntilApprovedAndShowsNoName(t *testing.T) {
	p := planttest.New(t, dutyPolicy+"[users.helpdesk]\ngrants = ['icp/users']")
	planttest.Refused(t, p.Nobody(), api.RequestAdd, requestFor("trainee"), api.Denied)
	p.Apply("[settings]\naccount_requests = true")
	helpdesk := p.SignIn("helpdesk")
	fresh, taken := planttest.Do(t, p.Nobody(), api.RequestAdd, requestFor("trainee")), planttest.Do(t, p.Nobody(), api.RequestAdd, requestFor("admin"))
	planttest.RefusedLogin(t, p.Nobody(), planttest.Credentials("trainee", planttest.OtherPassword, ""))
	planttest.RefusedLogin(t, p.Nobody(), planttest.Credentials("admin", planttest.OtherPassword, ""))
	for _, r := range planttest.Do(t, helpdesk, api.RequestList, api.None{}).Items {
		if r.Taken != (r.RequestRef == taken) {
			t.Errorf("listed as %+v", r)
		}
	}
	planttest.Refused(t, helpdesk, api.RequestApprove, api.RequestApproval{RequestRef: taken}, api.Invalid)
	planttest.Refused(t, helpdesk, api.RequestApprove, api.RequestApproval{RequestRef: fresh, Roles: []string{"admin"}}, api.Denied)
	planttest.Do(t, helpdesk, api.RequestApprove, api.RequestApproval{RequestRef: fresh, Roles: []string{"reader"}})
	if got := planttest.MenuPaths(t, p.Login(planttest.Credentials("trainee", planttest.OtherPassword, ""))); got != "sheet sheet/view" {
		t.Errorf("the menu is %q", got)
	}
	planttest.Do(t, helpdesk, api.RequestDecline, taken)
	planttest.Refused(t, helpdesk, api.RequestApprove, api.RequestApproval{RequestRef: taken, Name: "other"}, api.NotFound)
}

func TestRequestsAreLimitedByStationByNumberAndByAge(t *testing.T) {
	p := planttest.New(t, "[settings]\naccount_requests = true")
	long := requestFor("trainee")
	long.Note = strings.Repeat("x", 201)
	planttest.Refused(t, p.Nobody(), api.RequestAdd, long, api.Invalid)
	for i := range 100 {
		planttest.Do(t, p.From(fmt.Sprint("10.1.0.", i/5)), api.RequestAdd, requestFor("trainee"))
		if i == 4 {
			planttest.WantText(t, planttest.Refused(t, p.From("10.1.0.0"), api.RequestAdd, requestFor("trainee"), api.Denied).Message, "this station")
		}
	}
	planttest.WantText(t, planttest.Refused(t, p.Nobody(), api.RequestAdd, requestFor("trainee"), api.Denied).Message, "are waiting")
	p.Advance(31 * 24 * time.Hour)
	planttest.Do(t, p.Nobody(), api.RequestAdd, requestFor("trainee"))
	if news := planttest.Do(t, p.Nobody(), api.Login, planttest.Credentials("admin", planttest.Password, "")).News; news.AccountRequests != 1 {
		t.Errorf("the news is %+v", news)
	}
}

func TestTheRecoveryKeyLetsOnlyAnAdministratorBackInAndOnlyOnTheHost(t *testing.T) {
	p := planttest.New(t, dutyPolicy)
	p.Enroll(p.Admin)
	for range 5 {
		planttest.RefusedLogin(t, p.Nobody(), planttest.Credentials("admin", "forgotten", ""))
	}
	host := api.Client{Conn: p.ISM.Local()}
	with := func(name string, key vault.Key) api.RecoverAdminRequest {
		return api.RecoverAdminRequest{Name: name, Password: planttest.OtherPassword, RecoveryKey: key.Text()}
	}
	planttest.Refused(t, p.From("127.0.0.1"), api.RecoverAdmin, with("admin", p.Recovery), api.Denied)
	planttest.Refused(t, host, api.RecoverAdmin, with("admin", p.Options.Key), api.Denied)
	planttest.Refused(t, host, api.RecoverAdmin, api.RecoverAdminRequest{Name: "ghost", Password: planttest.OtherPassword}, api.Denied)
	planttest.WantText(t, planttest.Refused(t, host, api.RecoverAdmin, with("op1", p.Recovery), api.NotFound).Hint, "There are: admin.")
	planttest.Do(t, host, api.RecoverAdmin, with("admin", p.Recovery))

	planttest.Refused(t, p.Admin, api.Menu, api.MenuRequest{}, api.NotSignedIn)
	p.Admin = p.Login(planttest.Credentials("admin", planttest.OtherPassword, ""))
	if got := p.Events("recover.admin"); len(got) != 5 {
		t.Errorf("recorded %+v", got)
	}
	planttest.WantText(t, p.LastEvent("recover.admin"), `"outcome":"ok"`, `"user":"admin"`, `"second_factor_removed":true`)
}
