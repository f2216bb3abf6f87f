package ism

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
)

// The directory's changes are edits in the ledger like any other, so they are
// checked, recorded and watched like any other. They cannot cost the plant its
// last administrator, who by definition has a password here.

// maxFromDirectory limits a text that the directory fills in, in bytes.
const maxFromDirectory = 1024

// fromDirectory runs fn, and commits and records its edits if it made any.
func (r *request) fromDirectory(setUp api.Directory, fn func(*call) error) error {
	var needed bool
	run := func(c *call) error {
		if !sameFields(setUp, c.settings.Directory.Directory) {
			return api.Errorf(api.Conflict, "the directory's set-up changed while it was being asked").WithHint("Try again.")
		}
		if err := fn(c); err != nil {
			return err
		}
		err := c.verify()
		needed = c.drafted()
		c.silent = !needed
		return err
	}
	r.entry.Event = "directory.change"
	if err := r.view(run); err != nil || !needed {
		return err
	}
	return r.update(run)
}

// welcomeFromDirectory sees to the account of a person whose password the
// directory has just taken. An Invalid error says why they can have none.
func (s *ISM) welcomeFromDirectory(login *request, setUp api.Directory, p *directory.Person) error {
	name, fault := names.User(p.Name)
	if fault != nil {
		return fault
	}
	r := s.internal(login.ctx)
	r.entry, r.detail["at"] = api.Record{User: name, Station: login.origin.Station, IP: login.origin.IP}, "sign-in"
	return r.fromDirectory(setUp, func(c *call) error {
		a, err := c.accountFor(p, name)
		if err == nil {
			c.takeFromDirectory(a, p)
			c.entry.UserID = a.ID
		}
		return err
	})
}

// accountFor returns the person's account, changed or new, under their name.
func (c *call) accountFor(p *directory.Person, name string) (*account, error) {
	switch holder := c.users.get(name); {
	case holder == nil:
	case holder.Directory == nil:
		return nil, api.Errorf(api.Invalid, "a local account has this name")
	case p.MayBe(holder.Directory.ID):
		return c.users.follow(name), nil
	case holder.Locked:
		return nil, api.Errorf(api.Invalid, "the account is locked")
	default: // the name has passed to another person, who is to inherit nothing
		if err := c.renameUser(c.users.follow(name), holder.Name+"#"+holder.ID); err != nil {
			return nil, err
		}
	}
	for _, e := range c.everyUser() {
		if p.ID != "" && e.Directory != nil && e.Directory.ID == p.ID {
			a := c.users.follow(e.Name)
			return a, c.renameUser(a, name)
		}
	}
	if p.Disabled != "" {
		return nil, api.Errorf(api.Invalid, "the account is %s", p.Disabled)
	}
	a := &account{User: api.User{Name: name, Directory: &api.DirectoryEntry{}}}
	return a, c.users.add(a)
}

// takeFromDirectory edits a changed or new account. It leaves out whatever
// would break a separation of duty, so that one user's conflict fails nobody
// else's change, and returns that as a problem.
func (c *call) takeFromDirectory(a *account, p *directory.Person) (problem string) {
	had, wanted := a.Directory.Roles, p.Roles
	if p.RolesUnknown {
		mapped := slices.Collect(maps.Values(c.settings.Directory.Groups))
		wanted = slices.DeleteFunc(slices.Concat(had, a.Directory.Withheld), func(role string) bool { return !slices.Contains(mapped, role) })
	}
	wanted = slices.DeleteFunc(slices.Sorted(slices.Values(wanted)), func(role string) bool { return role == api.RoleEveryone })
	a.Directory = &api.DirectoryEntry{ID: cmp.Or(p.ID, a.Directory.ID), DN: p.DN, Disabled: p.Disabled}
	a.Directory.Roles = slices.DeleteFunc(slices.Clone(had), func(role string) bool { return !slices.Contains(wanted, role) })

	described := a.User
	described.FullName = cmp.Or(plain.Clip(p.FullName, maxFromDirectory), a.FullName)
	described.Email = cmp.Or(plain.Clip(p.Email, maxFromDirectory), a.Email)
	described.Department = plain.Clip(p.Department, maxFromDirectory)
	described.Attributes = maps.Clone(a.Attributes)
	for name, text := range p.Attributes {
		if delete(described.Attributes, name); text != "" {
			described.Attributes = with(described.Attributes, name, api.Text(plain.Clip(text, maxFromDirectory)))
		}
	}
	if conflict := c.policy.Subject(&described, c.now).CheckSeparations(); conflict != nil { // through an automatic role
		problem = "details were not taken over, since " + conflict.Message
	} else {
		a.User = described
	}
	if conflict := c.giveDirectoryRoles(&a.User, wanted, had); conflict != nil {
		problem = fmt.Sprintf("%s withheld, since %s", strings.Join(a.Directory.Withheld, ", "), conflict.Message)
	}
	return problem
}

// giveDirectoryRoles gives u the wanted roles that no separation forbids. In a
// conflict the new roles give way, all of them, since to choose would be to
// guess. If that is not enough, so do those that u had.
func (c *call) giveDirectoryRoles(u *api.User, wanted, had []string) (conflict *api.Error) {
	entry := u.Directory
	entry.Roles = wanted
	if conflict = c.policy.Subject(u, c.now).CheckSeparations(); conflict == nil {
		return nil
	}
	for _, spared := range [][]string{had, nil} {
		for _, sep := range c.policy.Subject(u, c.now).Contested() {
			entry.Roles = slices.DeleteFunc(slices.Clone(entry.Roles), func(role string) bool {
				alone := c.policy.Subject(&api.User{Roles: []string{role}}, c.now)
				return sep.Kind == api.Static && !slices.Contains(spared, role) && slices.ContainsFunc(sep.Roles, alone.Holds)
			})
		}
	}
	entry.Withheld = slices.DeleteFunc(slices.Clone(wanted), func(role string) bool { return slices.Contains(entry.Roles, role) })
	return conflict
}

// follow carries renames and removals of roles into the directory's part of an account.
func (m moves) follow(entry *api.DirectoryEntry) {
	if entry != nil {
		entry.Roles, entry.Withheld = m.apply(entry.Roles), m.apply(entry.Withheld)
	}
}
