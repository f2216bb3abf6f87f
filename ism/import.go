package ism

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/icp/icp/internal/policy"
	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/internal/text/plain"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/authn"
)

// maxListed limits each list in an import's result. The counts are whole.
const maxListed = 1000

// An importer stages a file's users.
type importer struct {
	*call
	req      api.UserImportRequest
	result   api.UserImportResult
	lines    map[string]int    // by the key of a user's name
	spelling map[string]string // a role as given, to as stored
	warnings map[string]int    // places in result.Warnings, by message
}

func (c *call) stageImport(req api.UserImportRequest) (api.UserImportResult, error) {
	req.Source = plain.Clip(cmp.Or(req.Source, "the file"), 256)
	c.detail["source"], c.detail["dry_run"] = req.Source, req.DryRun
	im := importer{
		call: c, req: req,
		result: api.UserImportResult{NewRoles: []string{}, Changes: []api.ImportChange{}, Warnings: []api.ImportWarning{}},
		lines:  make(map[string]int, len(req.Users)), spelling: map[string]string{}, warnings: map[string]int{},
	}
	for _, row := range req.Users {
		if err := im.stage(row); err != nil {
			return api.UserImportResult{}, im.onLine(row.Line, err)
		}
	}
	if err := c.verify(); err != nil {
		return api.UserImportResult{}, im.locate(api.AsError(err))
	}
	im.tally()
	c.detail["added"], c.detail["updated"], c.detail["passwords"] = im.result.Added, im.result.Updated, im.result.Passwords
	return im.result, nil
}

func (im *importer) stage(row api.ImportedUser) error {
	name, fault := names.User(row.Name)
	if fault != nil {
		return fault
	}
	if line, twice := im.lines[names.Key(name)]; twice {
		return api.Errorf(api.Invalid, "the user %q is also on line %d", name, line)
	}
	im.lines[names.Key(name)] = row.Line

	a := &account{User: api.User{Name: name}}
	if e := im.users.stage(name); e != nil {
		a, e.follows = e.after, false
	} else if err := im.users.add(a); err != nil {
		return err
	}
	if a.Locked && !row.Locked {
		im.warn(row, "An import never unlocks, so these users stay locked")
	}
	roles, err := im.rolesFor(a, row)
	if err != nil {
		return err
	}
	im.takePassword(a, row)
	if err := im.editUser(a, api.UserEdit{
		FullName: ifGiven(row.FullName), Email: ifGiven(row.Email), Department: ifGiven(row.Department),
		Roles: roles, Locked: row.Locked, Expires: row.Expires, Attributes: row.Attributes,
	}); err != nil {
		return err
	}
	if row.Expires != nil && a.expired(im.now) {
		im.warn(row, "These accounts have already expired")
	}
	return nil
}

func ifGiven(text string) *string {
	if text == "" {
		return nil
	}
	return &text
}

// rolesFor returns the roles that a user is to hold, and stages those that are
// missing. Whoever names a group in another system gains no right here by that.
func (im *importer) rolesFor(a *account, row api.ImportedUser) ([]string, error) {
	listed := make([]string, 0, len(row.Roles))
	for _, given := range row.Roles {
		role, err := im.role(given)
		switch {
		case err != nil:
			return nil, err
		case !policy.IsBuiltIn(role):
			listed = append(listed, role)
		case role != api.RoleEveryone && !slices.Contains(a.Roles, role):
			im.warn(row, "An import never gives the built-in role "+role+", so these users did not get it")
		}
	}
	kept := slices.DeleteFunc(append([]string{}, a.Roles...), func(role string) bool {
		return im.req.ReplaceRoles && !policy.IsBuiltIn(role) && !slices.Contains(listed, role)
	})
	return append(kept, listed...), nil // settling drops the repeats
}

func (im *importer) role(given string) (string, error) {
	if stored, known := im.spelling[given]; known {
		return stored, nil
	}
	role := &api.Role{Name: given, Description: "Imported from " + im.req.Source}
	if err := checkRole(role); err != nil {
		return "", err
	}
	if existing := im.roles.get(role.Name); existing != nil {
		role = existing
	} else if err := im.roles.add(role); err != nil {
		return "", err
	} else {
		im.result.NewRoles = append(im.result.NewRoles, role.Name)
	}
	im.spelling[given] = role.Name
	return role.Name, nil
}

func (im *importer) takePassword(a *account, row api.ImportedUser) {
	// Nothing depends on whether the hash equals one set here, which would let
	// the caller test guesses at it.
	if row.PasswordHash == "" || a.Imported && row.PasswordHash == a.Password {
		return
	}
	if a.Directory != nil {
		im.warn(row, "These users' passwords are kept by the company directory")
	} else if a.Password != "" && !a.Imported {
		im.warn(row, "These users keep the password that they already have here")
	} else if err := authn.CheckHash(row.PasswordHash); err != nil {
		im.warn(row, "These users' passwords were not imported, because "+err.Error())
	} else {
		a.setPassword(row.PasswordHash, true, im.now)
		a.Imported = true
		im.result.Passwords++
	}
}

func (im *importer) warn(row api.ImportedUser, message string) {
	i, known := im.warnings[message]
	if !known {
		i, im.warnings[message] = len(im.warnings), len(im.warnings)
		im.result.Warnings = append(im.result.Warnings, api.ImportWarning{Message: message})
	}
	w := &im.result.Warnings[i]
	if w.Count++; w.Count <= maxListed {
		w.Rows = append(w.Rows, api.ImportRow{Line: row.Line, Name: row.Name})
	}
}

// tally describes the settled edits.
func (im *importer) tally() {
	r := &im.result
	r.Unchanged = len(im.req.Users) - len(im.users.edits)
	for _, e := range im.users.edits {
		if e.before == nil {
			r.Added++
		} else {
			r.Updated++
		}
		if len(r.Changes) == maxListed {
			continue
		}
		change := api.ImportChange{ImportRow: api.ImportRow{Line: im.lines[names.Key(e.after.Name)], Name: e.after.Name}, FullName: e.after.FullName}
		if e.before != nil {
			diff, _ := compare("user", change.Name, fieldsOf(e.before.user()), fieldsOf(e.after.user()))
			maps.Copy(diff.After, diff.Before)
			if change.Fields = slices.Sorted(maps.Keys(diff.After)); e.before.Password != e.after.Password {
				change.Fields = append(change.Fields, "password")
			}
		}
		r.Changes = append(r.Changes, change)
	}
}

// locate lays a refusal of the whole at the row that caused it.
func (im *importer) locate(err *api.Error) error {
	if len(err.Field) < 2 {
		return err
	}
	if line, ok := im.lines[names.Key(err.Field[1])]; ok && err.Field[0] == "users" {
		return im.onLine(line, err)
	}
	if err.Field[0] == "roles" && err.Code == api.Denied {
		err.Hint = "Nothing was imported. Have the missing roles added first, or leave the roles out."
	}
	return err
}

func (im *importer) onLine(line int, err error) error {
	located := api.AsError(fmt.Errorf("%s, line %d: %w", im.req.Source, line, err))
	located.Hint = strings.TrimSpace("Nothing was imported. " + located.Hint)
	return located
}
