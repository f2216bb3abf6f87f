package passwords_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/ism/api"
)

func TestFailedSignInsReadAlikeAndAreThrottledAlike(t *testing.T) {
	t.Parallel()
	p := planttest.New(t, planttest.DutyPolicy)
	p.SignIn("op1")
	answers := func(name string) (all []api.Error) {
		for range 7 {
			err := planttest.Refused(t, p.Nobody(), api.Login, api.LoginRequest{Name: name, Password: "wrong"}, api.NotSignedIn)
			all = append(all, api.Error{Message: err.Message})
		}
		return all
	}
	known := answers("op1")
	for _, name := range []string{"ghost", "both"} { // unknown, and with no password
		if other := answers(name); !slices.EqualFunc(known, other, func(a, b api.Error) bool { return a.Message == b.Message }) {
			t.Errorf("op1 is told %v, and %s is told %v", known, name, other)
		}
	}
	right := api.LoginRequest{Name: "OP1", Password: planttest.Password}
	planttest.WantText(t, planttest.Refused(t, p.Nobody(), api.Login, right, api.NotSignedIn).Message, "too many")
	p.AdvanceAndLogin(20 * time.Minute)
	p.Login(right)
}

func TestGuessesSentAtOnceAreThrottledToo(t *testing.T) {
	t.Parallel()
	p := planttest.New(t, planttest.DutyPolicy)
	p.SignIn("op1")
	done := make(chan error)
	for range 30 {
		go func() {
			_, err := api.Login.Call(t.Context(), p.Nobody(), api.LoginRequest{Name: "op1", Password: "wrong"})
			done <- err
		}()
	}
	for range 30 {
		if err := <-done; !api.Is(err, api.NotSignedIn) {
			t.Errorf("a guess got %v", err)
		}
	}
	judged := slices.DeleteFunc(p.Events("login"), func(r api.Record) bool { return r.Outcome != api.OutcomeFailed })
	if len(judged) < 5 || len(judged) > 7 { // the first waits may run out on a slow machine
		t.Errorf("%d guesses were judged", len(judged))
	}
}

func TestALockOutSurvivesARestartLiftsOnTimeAndStopsNoProgram(t *testing.T) {
	t.Parallel()
	p := planttest.New(t, "[settings]\nlockout_after = 3\nlockout_time = '4m'\n"+planttest.DutyPolicy)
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

func TestGuessingNeitherLocksOutNorRevealsAnExemptRole(t *testing.T) {
	t.Parallel()
	p := planttest.New(t, "[settings]\nlockout_exempt_roles = ['approver']\n"+planttest.DutyPolicy)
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
		if i%15 == 14 { // otherwise too many addresses would have tried in this pause
			p.Advance(5 * time.Second)
		}
	}
	p.Advance(5 * time.Second)
	planttest.WantText(t, planttest.RefusedLogin(t, controlRoom, planttest.Credentials("op1", planttest.Password, "")), "locked out")
	for i := range 16 { // as many addresses as may try in one pause
		planttest.RefusedLogin(t, p.From(fmt.Sprint("10.9.0.", i)), planttest.Credentials("both", "wrong", ""))
	}
	planttest.Do(t, controlRoom, api.Login, planttest.Credentials("both", planttest.Password, ""))
}

func TestAnExemptRoleIsSlowed(t *testing.T) {
	t.Parallel()
	p := planttest.New(t, "[settings]\nlockout_exempt_roles = ['reader']\n"+planttest.DutyPolicy)
	key, _ := p.Enroll(p.SignIn("op1"))
	code := p.NextCode(key)
	for range 5 {
		planttest.RefusedLogin(t, p.Nobody(), planttest.Credentials("op1", planttest.Password, "00000"))
	}
	planttest.WantText(t, planttest.RefusedLogin(t, p.Nobody(), planttest.Credentials("op1", planttest.Password, code)), "locked out")
	p.Login(planttest.Credentials("op1", planttest.Password, p.NextCode(key)))
}

func TestUnlockingRecordsWhoseLockOutEnded(t *testing.T) {
	t.Parallel()
	p := planttest.New(t, "[settings]\nlockout_after = 3\n[users.op1]\n[users.op2]")
	for range 3 {
		planttest.RefusedLogin(t, p.Nobody(), planttest.Credentials("op2", "a guess", ""))
	}
	planttest.Do(t, p.Admin, api.UserUnlock, api.Users{Names: []string{"op1", "op2"}})
	planttest.WantText(t, p.LastEvent("user.unlock"), `"lock_outs_lifted":["op2"]`)
}
