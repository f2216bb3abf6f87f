package gate

import (
	"github.com/icp/icp/internal/policy"
	"github.com/icp/icp/ism/api"
)

// A handle is the proof that a scope check has passed. A subject's tables need one for each write.
// The functions in this file, and Unscoped, are the only sources of handles. A zero handle is refused.
type (
	// An App is the handle for writing one application's records. Read.ManageApp returns it.
	App struct{ app *api.App }
	// A User is the handle for writing one user's records. Read.ManageUser and Read.Self return it.
	User struct {
		id      string
		account *Account
		anybody bool
	}
	// AppAccess is the handle for access lists. Read.ManageAccess returns it.
	AppAccess struct{ passed }
	// Staff is the handle for records about people who have no account yet. Read.ManageStaff returns it.
	Staff struct{ passed }
	// Plant is the handle for records of the whole plant. Read.ManagePlant returns it.
	Plant struct{ passed }
)

// A Handle is one of the handles that name no particular application or user.
type Handle interface {
	AppAccess | Staff | Plant
	valid() bool
}

type passed struct{ ok bool }

func (p passed) valid() bool { return p.ok }

// Record returns the application, to read.
func (a App) Record() *api.App { return a.app }

// Record returns the account, to read. It is nil for a user who is gone, and for Unscoped.Anybody.
func (u User) Record() *Account { return u.account }

func (u User) covers(id string) bool { return u.anybody || u.id != "" && u.id == id }

// ManageApp checks that the caller has icp/config or is an admin of the application, and names the
// application in the call's record. The built-in application needs icp/system.
// A caller who fails the check does not learn whether the application exists.
func (r *Read) ManageApp(name string) (App, error) {
	t, scope := r.tx, r.tx.caller.Scope
	root := t.policy.Node(name)
	exists := root != nil && root.Function == nil
	if exists {
		name, r.Entry.Path = root.Path, root.Path
	}
	switch {
	case name == api.BuiltInApp && !scope.Rights.Has(policy.System):
		return App{}, t.denied("scope.stored_values_need", "the stored values of %s need %s", name, policy.System)
	case name != api.BuiltInApp && !scope.Rights.Has(policy.Config) && !scope.Manages(name):
		return App{}, t.denied("scope.app_values_need", "the stored values of %.200s need %s", name, policy.Config)
	case !exists:
		return App{}, r.Apps.Unknown(name)
	}
	return App{root.App}, nil
}

// ManageAccess checks that the caller has icp/roles or is an admin of the application.
func (r *Read) ManageAccess(app string) (AppAccess, error) {
	if scope := r.tx.caller.Scope; !scope.Rights.Has(policy.Roles) && !scope.Manages(app) {
		return AppAccess{}, r.tx.denied("scope.access_list_needs", "the access list of %.200s needs %s", app, policy.Roles)
	}
	return AppAccess{passed{true}}, nil
}

// ManageUser checks that the caller has icp/users or icp/roles, and every administrative right that the user could have.
// It names the user in the call's audit record.
func (r *Read) ManageUser(name string) (User, error) {
	a, err := r.Users.Find(name)
	if err != nil {
		return User{}, err
	}
	r.Detail["user"] = a.Name
	return r.ManageOwner(a.Name, a.ID)
}

// ManageOwner is the check of ManageUser for the user that a stored record names. It adds nothing to the audit record.
// If that user is gone, there are no rights left to protect.
func (r *Read) ManageOwner(name, id string) (User, error) {
	t := r.tx
	if t.caller.Scope.Rights&(policy.Users|policy.Roles) == 0 {
		return User{}, t.denied("scope.changing_user_needs", "changing the user %.200s needs %s", name, policy.Users)
	}
	a := t.users.Get(name)
	if a == nil || a.ID != id {
		return User{id: id}, nil
	}
	if err := (scopeCheck{t}).within(t.policy.Subject(&a.User, t.Now).Potential(), accountHas(a.Name)); err != nil {
		return User{}, err
	}
	return User{id: id, account: a}, nil
}

// Self returns the handle of the caller's own records. It is zero if the caller is no user.
func (r *Read) Self() User {
	if a := r.tx.caller.Account; a != nil {
		return User{id: a.ID, account: a}
	}
	return User{}
}

// ManageStaff checks that the caller has icp/users.
func (r *Read) ManageStaff() (Staff, error) {
	if err := (scopeCheck{r.tx}).needs(policy.Users, api.Phrase{Text: r.call.in.Op}); err != nil {
		return Staff{}, err
	}
	return Staff{passed{true}}, nil
}

// ManagePlant checks that the caller has icp/system.
func (r *Read) ManagePlant() (Plant, error) {
	if err := (scopeCheck{r.tx}).needs(policy.System, api.Phrase{Text: r.call.in.Op}); err != nil {
		return Plant{}, err
	}
	return Plant{passed{true}}, nil
}
