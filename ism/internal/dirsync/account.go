package dirsync

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/internal/text/plain"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/directory"
	"github.com/icp/icp/ism/internal/fields"
	"github.com/icp/icp/ism/internal/gate"
	"github.com/icp/icp/ism/internal/nilsafe"
)

// maxFromDirectory limits a text that the directory fills in, in bytes.
const maxFromDirectory = 1024

// change returns an account that is known to be there, to edit in place.
func change(w *gate.Write, name string) *gate.Account {
	return cmp.Or(w.Users.ChangeIfThere(name), &gate.Account{}) // nil only if the read failed, and with it the call
}

// commitEdits tries fn on a snapshot. If it edits anything, it runs again in a commit, with a record.
func (sub *Subject) commitEdits(c *gate.Call, setUp api.Directory, fn func(*gate.Write) error) error {
	var needed bool
	run := func(w *gate.Write) error {
		if !fields.Same(setUp, w.Settings.Directory.Directory) {
			return api.NewError(api.Conflict, "directory.directory_set_up_changed_while", "the directory's set-up changed while it was being asked").
				WithHint("Try again.")
		}
		sub.waiver.Unscoped(w)
		if err := fn(w); err != nil {
			return err
		}
		err := w.Verify()
		needed = !w.Diff().Empty()
		return err
	}
	c.Entry.Event = "directory.change"
	if err := c.Try(run); err != nil || !needed {
		return err
	}
	return c.Update(run)
}

// UpdateAccount adds or updates the account of a person whose password the directory has just found right.
// An Invalid error says why they can have none.
func (sub *Subject) UpdateAccount(login *gate.Call, setUp api.Directory, p *directory.Person) error {
	name, fault := names.User(p.Name)
	if fault != nil {
		return fault
	}
	c := sub.waiver.OwnWork(login.Context())
	c.Entry, c.Detail["at"] = api.Record{User: name, Station: login.Origin.Station, IP: login.Origin.IP}, "sign-in"
	return sub.commitEdits(c, setUp, func(w *gate.Write) error {
		a, err := accountFor(w, p, name)
		if err == nil {
			takeFromDirectory(w.Read, a, p)
			w.Entry.UserID = a.ID
		}
		return err
	})
}

// accountFor returns the person's account, changed or new, under their name.
func accountFor(w *gate.Write, p *directory.Person, name string) (*gate.Account, error) {
	switch holder := w.Users.Get(name); {
	case holder == nil:
	case holder.Directory == nil:
		return nil, api.NewError(api.Invalid, "directory.local_account_name", "a local account has this name")
	case p.MayBe(holder.Directory.ID):
		return change(w, name), nil
	case holder.Locked:
		return nil, api.NewError(api.Invalid, "directory.account_locked", "the account is locked")
	default: // the name has passed to another person, who must inherit nothing
		if err := w.RenameUser(change(w, name), holder.Name+"#"+holder.ID); err != nil {
			return nil, err
		}
	}
	for _, e := range w.Roster() {
		if p.ID != "" && e.Directory != nil && e.Directory.ID == p.ID {
			a := change(w, e.Name)
			return a, w.RenameUser(a, name)
		}
	}
	if p.Disabled != "" {
		return nil, api.NewError(api.Invalid, "directory.account_disabled", "the account is %s", p.Disabled)
	}
	a := &gate.Account{User: api.User{Name: name, Directory: &api.DirectoryEntry{}}}
	return a, w.Users.Add(a)
}

// takeFromDirectory edits a changed or new account. It leaves out whatever
// would break a separation of duty, so that one user's conflict fails nobody
// else's change, and returns that as a problem.
func takeFromDirectory(r *gate.Read, a *gate.Account, p *directory.Person) (problem string) {
	had, wanted := a.Directory.Roles, p.Roles
	if p.RolesUnknown {
		mapped := slices.Collect(maps.Values(r.Settings.Directory.Groups))
		wanted = slices.DeleteFunc(slices.Concat(had, a.Directory.Withheld), func(role string) bool { return !slices.Contains(mapped, role) })
	}
	wanted = slices.DeleteFunc(slices.Sorted(slices.Values(wanted)), func(role string) bool { return role == api.RoleEveryone })
	passwordSet, reset := p.PasswordSet(a.Directory.PasswordSet)
	if reset {
		a.PasswordSerial++ // which locks the user's login sessions, and ends their offline caches
	}
	a.Directory = &api.DirectoryEntry{ID: cmp.Or(p.ID, a.Directory.ID), DN: p.DN, Disabled: p.Barred(a.Directory.Disabled), PasswordSet: passwordSet}
	a.Directory.Roles = slices.DeleteFunc(slices.Clone(had), func(role string) bool { return !slices.Contains(wanted, role) })

	described := a.User
	described.FullName = cmp.Or(plain.Clip(p.FullName, maxFromDirectory), a.FullName)
	described.Email = cmp.Or(plain.Clip(p.Email, maxFromDirectory), a.Email)
	if p.Department != "" || !p.Hides("department", "departmentNumber") {
		described.Department = plain.Clip(p.Department, maxFromDirectory)
	}
	described.Attributes = maps.Clone(a.Attributes)
	for name, text := range p.Attributes {
		if !p.Hides(r.Settings.Directory.Attributes[name]) {
			delete(described.Attributes, name)
		}
		if text != "" {
			described.Attributes = nilsafe.With(described.Attributes, name, api.Text(plain.Clip(text, maxFromDirectory)))
		}
	}
	if conflict := r.Policy.Subject(&described, r.Now).CheckSeparations(); conflict != nil { // through an automatic role
		problem = "details were not taken over, since " + conflict.Message
	} else {
		a.User = described
	}
	if conflict := giveDirectoryRoles(r, &a.User, wanted, had); conflict != nil {
		problem = fmt.Sprintf("%s withheld, since %s", strings.Join(a.Directory.Withheld, ", "), conflict.Message)
	}
	return problem
}

// giveDirectoryRoles gives u the wanted roles that no separation forbids. In a conflict it withholds
// all the new roles concerned, because choosing one would be a guess. If that is not enough, it also
// withholds those that u had.
func giveDirectoryRoles(r *gate.Read, u *api.User, wanted, had []string) (conflict *api.Error) {
	entry := u.Directory
	entry.Roles = wanted
	conflict = r.Policy.Subject(u, r.Now).CheckSeparations()
	if conflict == nil {
		return nil
	}
	for _, spared := range [][]string{had, nil} {
		for _, sep := range r.Policy.Subject(u, r.Now).Contested() {
			entry.Roles = slices.DeleteFunc(slices.Clone(entry.Roles), func(role string) bool {
				alone := r.Policy.Subject(&api.User{Roles: []string{role}}, r.Now)
				return sep.Kind == api.Static && !slices.Contains(spared, role) && slices.ContainsFunc(sep.Roles, alone.Holds)
			})
		}
	}
	entry.Withheld = slices.DeleteFunc(slices.Clone(wanted), func(role string) bool { return slices.Contains(entry.Roles, role) })
	return conflict
}
