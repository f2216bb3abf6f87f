package passwords_test

import (
	"fmt"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/internal/testkit/testenv"
	"github.com/icp/icp/ism/api"
)

func TestCodesFromOathtoolSignIn(t *testing.T) {
	t.Parallel()
	oathtool := testenv.Program(t, "oathtool")
	p := planttest.New(t, planttest.DutyPolicy)
	key, _ := p.Enroll(p.SignIn("op1"))
	p.Advance(time.Minute)
	code, err := exec.Command(oathtool, "--totp", "--base32", "--now", fmt.Sprint("@", p.Now().Unix()), key).Output()
	if err != nil {
		t.Fatal(err)
	}
	p.Login(planttest.Credentials("op1", planttest.Password, string(code)))
}

func TestACodeWorksOnceWhicheverNodeIsAsked(t *testing.T) {
	t.Parallel()
	p := planttest.New(t, "[settings]\nlockout_after = 100\n"+planttest.DutyPolicy)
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
	t.Parallel()
	p := planttest.New(t, planttest.DutyPolicy)
	key, _ := p.Enroll(p.SignIn("op1"))
	code := p.NextCode(key)
	if got, want := planttest.RefusedLogin(t, p.Nobody(), planttest.Credentials("op1", "wrong", code)), planttest.RefusedLogin(t, p.Nobody(), planttest.Credentials("ghost", "wrong", code)); got != want {
		t.Errorf("op1 is told %q, and a stranger %q", got, want)
	}
	p.Login(planttest.Credentials("op1", planttest.Password, code))
}

func TestWrongCodesLockOutThoughThePasswordIsRightInBetween(t *testing.T) {
	t.Parallel()
	p := planttest.New(t, planttest.DutyPolicy)
	key, _ := p.Enroll(p.SignIn("op1"))
	for range 5 {
		planttest.WantText(t, planttest.RefusedLogin(t, p.Nobody(), planttest.Credentials("op1", planttest.Password, "")), "needs a one-time code")
		planttest.WantText(t, planttest.RefusedLogin(t, p.Nobody(), planttest.Credentials("op1", planttest.Password, "00000")), "code is wrong")
	}
	planttest.WantText(t, planttest.RefusedLogin(t, p.Nobody(), planttest.Credentials("op1", planttest.Password, p.NextCode(key))), "locked out")
}

func TestARightCodeWithinASessionResetsTheCountOfWrongOnes(t *testing.T) {
	t.Parallel()
	p := planttest.New(t, planttest.DutyPolicy)
	op1 := p.SignIn("op1")
	key, _ := p.Enroll(op1)
	for range 4 {
		planttest.Refused(t, op1, api.MFARenew, api.OneTimeCode{Code: "00000"}, api.NotSignedIn)
	}
	planttest.Do(t, op1, api.MFARenew, api.OneTimeCode{Code: p.NextCode(key)})
	planttest.RefusedLogin(t, p.Nobody(), planttest.Credentials("op1", "a slip", ""))
	p.Login(planttest.Credentials("op1", planttest.Password, p.NextCode(key)))
}

func TestAPasswordAloneResetsTheCountOfWrongPasswordsButNotOfWrongCodes(t *testing.T) {
	t.Parallel()
	p := planttest.New(t, planttest.DutyPolicy)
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
	t.Parallel()
	p := planttest.New(t, "[settings]\nsecond_factor_roles = 'Approver'\n"+planttest.DutyPolicy)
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
	t.Parallel()
	p := planttest.New(t, "[settings]\nsession_lifetime = '1h'\n"+planttest.DutyPolicy)
	key, _ := p.Enroll(p.SignIn("op1"))
	req := api.LoginRequest{Name: "op1", Password: planttest.Password, Code: p.NextCode(key), Panel: true}
	req.Resume, req.Code = planttest.Do(t, api.Client{Conn: p.ISM.Local()}, api.Login, req).Token, ""
	p.Advance(40 * time.Minute)
	p.Login(req)
	p.Advance(40 * time.Minute)
	planttest.WantText(t, planttest.RefusedLogin(t, p.Nobody(), req), "one-time code")
}

func TestReplacingASecondFactorTakesTheOldOne(t *testing.T) {
	t.Parallel()
	p := planttest.New(t, planttest.DutyPolicy)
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

func TestASecondFactorIsResetOnlyWithinScope(t *testing.T) {
	t.Parallel()
	p := planttest.New(t, planttest.DutyPolicy+"[users.helpdesk]\ngrants = ['icp/users']")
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
	t.Parallel()
	p := planttest.New(t, "[settings]\nsecond_factor_roles = ['reader']\n"+planttest.DutyPolicy+"[users.designer]\ngrants = ['icp/roles']")
	rename := api.RoleEditRequest{Name: "reader", Role: api.Role{Name: "viewer"}}
	planttest.Refused(t, p.SignIn("designer"), api.RoleEdit, rename, api.Denied)
	planttest.Do(t, p.Admin, api.RoleEdit, rename)
	if !planttest.Do(t, p.SignIn("op1"), api.Whoami, api.None{}).MustEnroll {
		t.Error("the rename lifted the second factor")
	}
	planttest.WantText(t, planttest.Refused(t, p.Admin, api.RoleRemove, api.Named{Name: "viewer"}, api.NotFound).Message, "second_factor_roles", "viewer")
}
