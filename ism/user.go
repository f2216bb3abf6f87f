package ism

import (
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/icp/icp/internal/policy"
	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/internal/text/when"
	"github.com/icp/icp/ism/api"
)

// Limits on a user's record, which every call of theirs reads.
const (
	maxFieldBytes = 4096
	maxAttributes = 200
)

// An account is a user with their credentials.
type account struct {
	api.User
	credentials
	// FormerNames find the user's older audit records.
	FormerNames []string `json:"former_names,omitempty"`
}

func (a *account) user() *api.User {
	if a == nil {
		return nil
	}
	return &a.User
}

func (a *account) expired(now time.Time) bool { return !a.Expires.IsZero() && !now.Before(a.Expires) }

func (a *account) info(now time.Time) api.UserInfo {
	return api.UserInfo{User: a.User, HasPassword: a.Password != "", Expired: a.expired(now), SecondFactor: a.CodeKey != ""}
}

// checkUser says what is wrong with a user taken by itself, and cleans the name.
func checkUser(u *api.User) *api.Error {
	name, err := names.User(u.Name)
	if err != nil {
		return err.At("name")
	}
	u.Name = name
	for key, text := range map[string]string{"full_name": u.FullName, "email": u.Email, "department": u.Department} {
		if len(text) > maxFieldBytes {
			return api.Errorf(api.Invalid, "the %s of %s is longer than %d bytes", key, name, maxFieldBytes).At(key)
		}
	}
	if len(u.Attributes) > maxAttributes {
		return api.Errorf(api.Invalid, "%s has more than %d attributes", name, maxAttributes).At("attributes")
	}
	for key, value := range u.Attributes {
		switch {
		case policy.ReservedAttribute(key):
			return api.Errorf(api.Invalid, "%q is a field of every user, and cannot be an attribute", key).At("attributes", key)
		case key == "" || len(key)+len(value) > maxFieldBytes:
			return api.Errorf(api.Invalid, "the attribute %.64q of %s has no name or is longer than %d bytes", key, name, maxFieldBytes).At("attributes", key)
		}
	}
	return nil
}

// deadline reads when an account or assignment ends.
func (c *call) deadline(text api.When) (time.Time, *api.Error) {
	t, err := when.Deadline(text, c.now, c.settings.Timezone.Location)
	if err != nil {
		return t, api.AsError(err)
	}
	return t.UTC().Truncate(time.Second), nil
}

// editUser applies an edit to a changed or new account.
func (c *call) editUser(a *account, e api.UserEdit) (err *api.Error) {
	defer func() {
		if err != nil {
			err = err.At("users", a.Name)
		}
	}()
	for field, text := range map[*string]*string{&a.FullName: e.FullName, &a.Email: e.Email, &a.Department: e.Department} {
		if text != nil {
			*field = strings.TrimSpace(*text)
		}
	}
	if e.Roles != nil {
		a.Roles = e.Roles
		maps.DeleteFunc(a.RoleUntil, func(role string, _ time.Time) bool { return !names.Has(e.Roles, role) })
	}
	for _, role := range slices.Sorted(maps.Keys(e.RoleUntil)) {
		until, err := c.deadline(e.RoleUntil[role])
		if err != nil {
			return err.At("role_until", role)
		}
		a.setUntil(role, until)
	}
	if e.Expires != nil {
		if a.Expires, err = c.deadline(*e.Expires); err != nil {
			return err.At("expires")
		}
	}
	if e.EmergencyRoles != nil {
		a.EmergencyRoles = e.EmergencyRoles
	}
	if e.Grants != nil {
		a.Grants = e.Grants
	}
	if e.Denies != nil {
		a.Denies = e.Denies
	}
	a.Locked = a.Locked || e.Locked
	a.Attributes = merged(a.Attributes, e.Attributes)
	return checkUser(&a.User)
}

// setUntil ends an assignment at a time, or at none if that is zero.
func (a *account) setUntil(role string, until time.Time) {
	maps.DeleteFunc(a.RoleUntil, func(other string, _ time.Time) bool { return names.Same(other, role) })
	if !until.IsZero() {
		a.RoleUntil = with(a.RoleUntil, role, until)
	}
}

// newUser stages an account without a password.
func (c *call) newUser(e api.UserEdit) (*account, error) {
	a := &account{User: api.User{Name: e.Name}}
	if err := c.editUser(a, e); err != nil {
		return nil, err
	}
	return a, c.users.add(a)
}

func (c *call) addUser(req api.UserAddRequest, hash string) (api.UserInfo, error) {
	a, err := c.newUser(req.UserEdit)
	if err != nil {
		return api.UserInfo{}, err
	}
	if hash != "" {
		a.setPassword(hash, req.Permanent, c.now)
		c.detail["password"] = "set"
	}
	err = c.verify()
	return a.info(c.now), err
}

func (c *call) setUser(req api.UserSetRequest) (api.UserInfo, error) {
	a, err := c.users.change(req.Name, req.Revision)
	if err != nil {
		return api.UserInfo{}, err
	}
	if err := c.editUser(a, req.UserEdit); err != nil {
		return api.UserInfo{}, err
	}
	if req.Rename != "" && req.Rename != a.Name {
		if a.Directory != nil {
			return api.UserInfo{}, api.Errorf(api.Invalid, "the name of %s follows the company directory", a.Name).WithHint("Rename the entry there.").At("name")
		}
		if err := c.renameUser(a, req.Rename); err != nil {
			return api.UserInfo{}, err
		}
	}
	err = c.verify()
	return a.info(c.now), err
}

func (c *call) renameUser(a *account, typed string) error {
	from := a.Name
	to, fault := names.User(typed)
	if fault != nil {
		return fault.At("name")
	}
	if err := c.checkUnmentioned("name", from); err != nil {
		return err
	}
	if !names.Same(from, to) && !names.Has(a.FormerNames, from) {
		a.FormerNames = append(a.FormerNames, from)
	}
	c.followUsers(moves{from: to})
	return c.users.rename(a, to)
}

// eachUser changes the named accounts.
func (c *call) eachUser(list []string, change func(*account) error) (api.None, error) {
	if len(list) == 0 {
		return api.None{}, api.Errorf(api.Invalid, "no user is named")
	}
	seen := map[string]bool{}
	for _, name := range list {
		if seen[names.Key(name)] {
			continue
		}
		seen[names.Key(name)] = true
		a, err := c.users.change(name, 0)
		if err != nil {
			return api.None{}, err
		}
		if err := change(a); err != nil {
			return api.None{}, err
		}
	}
	if len(list) == 1 {
		c.detail["user"] = list[0]
	}
	return api.None{}, nil
}

func (c *call) lockUsers(req api.Users) (api.None, error) {
	return c.eachUser(req.Names, func(a *account) error {
		a.Locked = true
		return nil
	})
}

func (c *call) unlockUsers(req api.Users) (api.None, error) {
	var lifted []string
	return c.eachUser(req.Names, func(a *account) error {
		if a.Locked = false; c.failuresOf(a.Name).LockedOut(c.now) {
			lifted = append(lifted, a.Name)
			c.detail["lock_outs_lifted"] = lifted
		}
		failureTable.delete(c.records, a.Name)
		c.actedOnUsers = append(c.actedOnUsers, a)
		return nil
	})
}

func (c *call) removeUsers(req api.Users) (api.None, error) {
	gone := moves{}
	none, err := c.eachUser(req.Names, func(a *account) error {
		gone[a.Name] = ""
		signInTable.delete(c.records, a.ID)
		c.users.remove(a)
		return nil
	})
	c.followUsers(gone)
	return none, err
}

func (c *call) getUser(req api.Named) (api.UserDetail, error) {
	a, err := c.users.find(req.Name)
	if err != nil {
		return api.UserDetail{}, err
	}
	s := c.policy.Subject(&a.User, c.now)
	d := api.UserDetail{UserInfo: a.info(c.now), Authorized: s.Authorized(), Permissions: paths(s.Permissions()), LastSignIn: c.signInsOf(a).Last}
	if f := c.failuresOf(a.Name); f.LockedOut(c.now) {
		d.LockedOutUntil = f.Until.UTC()
	}
	return d, nil
}

func paths(nodes []*policy.Node) []string {
	list := make([]string, len(nodes))
	for i, n := range nodes {
		list[i] = n.Path
	}
	return list
}
