package dirsync_test

import (
	"fmt"
	"sync"
	"time"

	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/internal/testkit/testenv"
	"github.com/icp/icp/ism/api"
)

func staleBindPassword(d domain) {
	// Sign-ins that arrive together, then one in another process, then a sync.
	wantWrongPasswords := func(want string) {
		d.t.Helper()
		req := planttest.Credentials(d.op, testenv.LDAPPassword, "")
		var together sync.WaitGroup
		for range 2 * testenv.SambaLockOut {
			together.Go(func() { _, _ = api.Login.Call(d.t.Context(), d.Nobody(), req) })
		}
		together.Wait()
		planttest.RefusedLogin(d.t, api.Client{Conn: d.Open().Local()}, req)
		refusal := planttest.Refused(d.t, d.Admin, api.DirectorySync, api.SyncRequest{}, api.Failed)
		planttest.WantText(d.t, refusal.Message, "bind_dn cannot sign in")
		if got := d.ad.Get(d.bindDN, "badPwdCount"); got != want {
			d.t.Fatalf("the domain has counted %s wrong passwords, want %s", got, want)
		}
	}
	d.Set("icp", "directory_password", "stale", "")
	wantWrongPasswords("1")
	d.AdvanceAndLogin(6 * time.Minute)
	wantWrongPasswords("2")
	d.AdvanceAndLogin(45 * time.Minute)
	wantWrongPasswords("2")

	// A pause ends when another password is stored, or when a test finds that this one works.
	d.Set("icp", "directory_password", testenv.LDAPPassword, "")
	d.signIn(d.op)
	d.Set("icp", "directory_password", "the next one", "")
	planttest.WantText(d.t, d.test(""), "invalid credentials")
	wantWrongPasswords("1")
	d.ad.ResetPassword(d.bindDN, "the next one")
	d.test("")
	d.signIn(d.op)
}

func causeOfRefusal(d domain) {
	stranger := d.refusal("ghost", "wrong")
	for range testenv.SambaLockOut {
		d.refusal(d.op, "wrong")
	}
	// The domain says this to anybody, so only the record may repeat it.
	if got := d.refusal(d.op, testenv.LDAPPassword); got != stranger {
		d.t.Errorf("the user is told %q, and a stranger %q", got, stranger)
	}
	planttest.WantText(d.t, d.LastEvent(api.Login.Name), "locked out in the directory")
	planttest.WantText(d.t, d.test(d.op), "locked out in the directory")

	d.ad.Set(d.bindDN, "userAccountControl", "514")
	planttest.WantText(d.t, fmt.Sprint(d.test("")), "bind_dn cannot sign in with directory_password: the account is disabled")
}
