package accounts

import (
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/gate"
	"github.com/icp/icp/ism/internal/nilsafe"
	"github.com/icp/icp/ism/internal/passwords"
)

func (sub *Subject) hashFirstPassword(c *gate.Call, req api.UserAddRequest) (string, error) {
	if req.Password == "" {
		return "", nil
	}
	return sub.passwords.HashFor(c, req.Password, func(*gate.Read) (*gate.Account, error) {
		return &gate.Account{User: api.User{Name: req.Name, FullName: nilsafe.Value(req.FullName), Email: nilsafe.Value(req.Email)}}, nil
	})
}

// Add adds a user. The hash of their first password may be empty.
func Add(w *gate.Write, req api.UserAddRequest, hash string) (api.UserInfo, error) {
	a, err := Stage(w, req.UserEdit)
	if err != nil {
		return api.UserInfo{}, err
	}
	if hash != "" {
		a.SetPassword(hash, req.Permanent, w.Now)
		w.Detail["password"] = "set"
	}
	err = w.Verify()
	return a.Info(w.Now), err
}

func set(w *gate.Write, req api.UserSetRequest) (api.UserInfo, error) {
	a, err := w.Users.Change(req.Name, req.Revision)
	if err != nil {
		return api.UserInfo{}, err
	}
	if err := Edit(w.Read, a, req.UserEdit); err != nil {
		return api.UserInfo{}, err
	}
	if req.Rename != "" && req.Rename != a.Name {
		if a.Directory != nil {
			return api.UserInfo{}, api.NewError(api.Invalid, "accounts.name_follows_company_directory",
				"the name of %s follows the company directory", a.Name).
				WithHint("Rename the entry there.").At("name")
		}
		if err := w.RenameUser(a, req.Rename); err != nil {
			return api.UserInfo{}, err
		}
	}
	err = w.Verify()
	return a.Info(w.Now), err
}

func lock(w *gate.Write, req api.Users) (api.None, error) {
	return w.ChangeUsers(req.Names, func(a *gate.Account) error {
		a.Locked = true
		return nil
	})
}

func unlock(w *gate.Write, req api.Users) (api.None, error) {
	var lifted []string
	return w.ChangeUsers(req.Names, func(a *gate.Account) error {
		who, err := w.ManageOwner(a.Name, a.ID)
		if err != nil {
			return err
		}
		a.Locked = false
		if !passwords.LockedOutUntil(w.Read, a.Name).IsZero() {
			lifted = append(lifted, a.Name)
			w.Detail["lock_outs_lifted"] = lifted
		}
		passwords.ForgetFailures(w, who, a.Name)
		return nil
	})
}

func remove(w *gate.Write, req api.Users) (api.None, error) {
	var gone []*gate.Account
	none, err := w.ChangeUsers(req.Names, func(a *gate.Account) error {
		gone = append(gone, a)
		return nil
	})
	w.RemoveUsers(gone...)
	return none, err
}
