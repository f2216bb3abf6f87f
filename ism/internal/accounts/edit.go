package accounts

import (
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/icp/icp/internal/policy"
	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/internal/text/when"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/fields"
	"github.com/icp/icp/ism/internal/gate"
	"github.com/icp/icp/ism/internal/nilsafe"
	"github.com/icp/icp/ism/internal/settings"
)

// maxFieldBytes limits a text in a user's record, which every call of theirs reads.
const maxFieldBytes = 4096

// Check says what is wrong with a user's own fields, and cleans the name.
func Check(u *api.User) *api.Error {
	name, err := names.User(u.Name)
	if err != nil {
		return err.At("name")
	}
	u.Name = name
	for key, text := range map[string]string{"full_name": u.FullName, "email": u.Email, "department": u.Department} {
		if len(text) > maxFieldBytes {
			return api.NewError(api.Invalid, "accounts.longer_than_bytes", "the %s of %s is longer than %d bytes", key, name, maxFieldBytes).At(key)
		}
	}
	if len(u.Attributes) > settings.MaxAttributes {
		return api.NewError(api.Invalid, "accounts.more_than_attributes",
			"%s has more than %d attributes", name, settings.MaxAttributes).At("attributes")
	}
	for key, value := range u.Attributes {
		switch {
		case policy.ReservedAttribute(key):
			return api.NewError(api.Invalid, "accounts.field_every_user",
				"%q is a field of every user, and cannot be an attribute", key).At("attributes", key)
		case key == "" || len(key)+len(value) > maxFieldBytes:
			return api.NewError(api.Invalid, "accounts.attribute_no_name_longer_than_bytes",
				"the attribute %.64q of %s has no name or is longer than %d bytes", key, name, maxFieldBytes).At("attributes", key)
		}
	}
	return nil
}

// Deadline reads when an account or assignment ends.
func Deadline(r *gate.Read, text api.When) (time.Time, *api.Error) {
	t, err := when.Deadline(text, r.Now, r.Settings.Timezone.Location)
	if err != nil {
		return t, api.AsError(err)
	}
	return t.UTC().Truncate(time.Second), nil
}

// Edit applies an edit to a changed or new account.
func Edit(r *gate.Read, a *gate.Account, e api.UserEdit) (err *api.Error) {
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
		until, err := Deadline(r, e.RoleUntil[role])
		if err != nil {
			return err.At("role_until", role)
		}
		SetUntil(a, role, until)
	}
	if e.Expires != nil {
		if a.Expires, err = Deadline(r, *e.Expires); err != nil {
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
	a.Attributes = fields.Merge(a.Attributes, e.Attributes)
	return Check(&a.User)
}

// SetUntil ends an assignment at a time, or at none if that is zero.
func SetUntil(a *gate.Account, role string, until time.Time) {
	maps.DeleteFunc(a.RoleUntil, func(other string, _ time.Time) bool { return names.Same(other, role) })
	if !until.IsZero() {
		a.RoleUntil = nilsafe.With(a.RoleUntil, role, until)
	}
}

// Stage adds an account without a password.
func Stage(w *gate.Write, e api.UserEdit) (*gate.Account, error) {
	a := &gate.Account{User: api.User{Name: e.Name}}
	if err := Edit(w.Read, a, e); err != nil {
		return nil, err
	}
	return a, w.Users.Add(a)
}
