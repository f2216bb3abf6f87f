package ism

import (
	"errors"
	"strings"
	"time"

	"github.com/icp/icp/internal/policy"
	"github.com/icp/icp/internal/text/plain"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/store"
	"github.com/icp/icp/vault"
)

// recoverable returns the account that a request may recover. The recovery key
// stands where a login session and a right otherwise would.
func (c *call) recoverable(req api.RecoverAdminRequest) (*account, error) {
	a := c.claimed(req.Name)
	if !c.origin.OnHost {
		return nil, api.Errorf(api.Denied, "an administrator can be recovered only on the ISM's own machine").
			WithHint("Run the command there, under the account that owns the home.")
	}
	header, err := readHeader(c.tx)
	if err != nil {
		return nil, err
	}
	key, _ := vault.ParseKey(req.RecoveryKey) // what is no key opens nothing
	if _, err := vault.Recover(header, key); errors.Is(err, vault.ErrWrongKey) {
		return nil, api.Errorf(api.Denied, "that is not the recovery key of this store").
			WithHint("It was shown or saved when the store was made. The master key will not do.")
	} else if err != nil {
		return nil, store.Damaged("the store's keys are damaged or were altered")
	}
	isLocalAdmin := func(a *account) bool {
		return a != nil && a.Directory == nil && c.policy.Subject(&a.User, c.now).Standing().Rights.Has(policy.Admin)
	}
	if isLocalAdmin(a) {
		return a, nil
	}
	var admins []string
	for _, e := range c.everyUser() {
		if isLocalAdmin(e.account) {
			admins = append(admins, e.Name)
		}
	}
	return nil, api.Errorf(api.NotFound, "there is no administrator %.200q with a local account", req.Name).
		WithHint("There are: %s.", plain.Clip(strings.Join(admins, ", "), 1024)).At("name")
}

func (r *request) hashRecovered(req api.RecoverAdminRequest) (string, error) {
	return r.hashFor(req.Password, func(c *call) (*account, error) {
		a, err := c.recoverable(req)
		if err != nil {
			return nil, err
		}
		return &account{User: a.User}, nil // as it will be, without a second factor
	})
}

func (c *call) recoverAdmin(req api.RecoverAdminRequest, hash string) (api.None, error) {
	a, err := c.recoverable(req)
	if err != nil {
		return api.None{}, err
	}
	c.detail["by"], c.detail["second_factor_removed"] = "recovery key", a.CodeKey != ""
	a = c.users.follow(a.Name)
	if a.Locked = false; a.expired(c.now) {
		a.Expires = time.Time{}
	}
	c.replacePassword(a, hash, true)
	c.setCodeKey(a, "")
	failureTable.delete(c.records, a.Name)
	return api.None{}, nil
}
