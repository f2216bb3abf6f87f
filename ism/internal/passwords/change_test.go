package passwords_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/vault"
)

func TestANewPasswordLocksTheOtherSessions(t *testing.T) {
	t.Parallel()
	p := planttest.New(t, planttest.DutyPolicy)
	here, elsewhere := p.SignIn("op1"), p.SignIn("op1")
	const next = "another long enough phrase"
	planttest.Refused(t, here, api.Passwd, api.PasswdRequest{Current: "wrong", New: next}, api.NotSignedIn)
	planttest.Do(t, here, api.Passwd, api.PasswdRequest{Current: planttest.Password, New: next})
	planttest.MenuPaths(t, here)
	planttest.Refused(t, elsewhere, api.Menu, api.MenuRequest{}, api.NotSignedIn)
	p.Login(api.LoginRequest{Name: "op1", Password: next})
}

func TestThePasswordMayBeShorterOnlyWithASecondFactor(t *testing.T) {
	t.Parallel()
	p := planttest.New(t, planttest.DutyPolicy)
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
	t.Parallel()
	p := planttest.New(t, planttest.DutyPolicy)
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

func TestAPasswordOfThePlantsWordsOrTheUsersNameIsRefused(t *testing.T) {
	t.Parallel()
	p := planttest.New(t, "[settings]\npassword_blocklist = 'Xiluodu, Jinsha River'\n[users.dispatcher]\nfull_name = 'Night Dispatcher'")
	for password, want := range map[string]string{"Jinsha-River-2026!": "this plant", "NightDispatcher#1": "own name"} {
		planttest.WantText(t, planttest.Refused(t, p.Admin, api.UserPasswd, api.UserPasswdRequest{Name: "dispatcher", Password: password}, api.Invalid).Message, want)
	}
}

func TestTheRecoveryKeyLetsOnlyAnAdministratorBackInAndOnlyOnTheHost(t *testing.T) {
	t.Parallel()
	p := planttest.New(t, planttest.DutyPolicy)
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
