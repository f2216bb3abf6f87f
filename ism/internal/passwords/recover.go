package passwords

import (
	"strings"
	"time"

	"github.com/icp/icp/internal/policy"
	"github.com/icp/icp/internal/text/plain"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/gate"
)

// recoverable returns the account that a request may recover. The recovery key takes the place of a
// login session and a right.
func (sub *Subject) recoverable(r *gate.Read, req api.RecoverAdminRequest) (*gate.Account, error) {
	a := Claimed(r, req.Name)
	if !r.Origin.OnHost {
		return nil, api.NewError(api.Denied, "passwords.administrator_can_recovered_only_ism",
			"an administrator can be recovered only on the ISM's own machine").
			WithHint("Run the command there, under the account that owns the home.")
	}
	if err := sub.checkRecoveryKey(r, req.RecoveryKey); err != nil {
		return nil, err
	}
	isLocalAdmin := func(a *gate.Account) bool {
		return a != nil && a.Directory == nil && r.Policy.Subject(&a.User, r.Now).Standing().Rights.Has(policy.Admin)
	}
	if isLocalAdmin(a) {
		return a, nil
	}
	var admins []string
	for _, e := range r.Roster() {
		if isLocalAdmin(e.Account) {
			admins = append(admins, e.Name)
		}
	}
	return nil, api.NewError(api.NotFound, "passwords.no_administrator_local_account",
		"there is no administrator %.200q with a local account", req.Name).
		WithHint("There are: %s.", plain.Clip(strings.Join(admins, ", "), 1024)).At("name")
}

func (sub *Subject) hashRecovered(c *gate.Call, req api.RecoverAdminRequest) (string, error) {
	return sub.HashFor(c, req.Password, func(r *gate.Read) (*gate.Account, error) {
		a, err := sub.recoverable(r, req)
		if err != nil {
			return nil, err
		}
		return &gate.Account{User: a.User}, nil // as it will be, without a second factor
	})
}

func (sub *Subject) recoverAdmin(w *gate.Write, req api.RecoverAdminRequest, hash string) (api.None, error) {
	a, err := sub.recoverable(w.Read, req)
	if err != nil {
		return api.None{}, err
	}
	w.Detail["by"], w.Detail["second_factor_removed"] = "recovery key", a.CodeKey != ""
	who := sub.waiver.Unscoped(w).Anybody()
	a, err = w.Users.Change(a.Name, 0)
	if err != nil {
		return api.None{}, err
	}
	a.Locked = false
	if a.Expired(w.Now) {
		a.Expires = time.Time{}
	}
	replace(w, a.ID, &a.Credentials, hash, true)
	setCodeKey(w, who, a, &a.Credentials, "")
	ForgetFailures(w, who, a.Name)
	return api.None{}, nil
}
