package setup

import (
	"cmp"
	"maps"
	"slices"
	"sync"

	"github.com/icp/icp/internal/policy"
	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/internal/text/plain"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/accounts"
	"github.com/icp/icp/ism/internal/authn"
	"github.com/icp/icp/ism/internal/fields"
	"github.com/icp/icp/ism/internal/gate"
	"github.com/icp/icp/ism/internal/roles"
)

// maxListed limits each list in an import's result. The counts include what is not listed.
const maxListed = 1000

// An importer stages a file's users.
type importer struct {
	*gate.Write
	req      api.UserImportRequest
	result   api.UserImportResult
	lines    map[string]int    // by the key of a user's name
	spelling map[string]string // a role from the name as given to the name as stored
	warnings map[string]int    // places in result.Warnings, by message

	usualValues func() map[string]api.Value
}

func importUsers(w *gate.Write, req api.UserImportRequest) (api.UserImportResult, error) {
	req.Source = plain.Clip(cmp.Or(req.Source, "the file"), 256)
	w.Detail["source"], w.Detail["dry_run"] = req.Source, req.DryRun
	im := importer{
		Write: w, req: req,
		result: api.UserImportResult{NewRoles: []string{}, Changes: []api.ImportChange{}, Warnings: []api.ImportWarning{}},
		lines:  make(map[string]int, len(req.Users)), spelling: map[string]string{}, warnings: map[string]int{},
		usualValues: sync.OnceValue(func() map[string]api.Value { return usualValues(w.Read) }),
	}
	for _, row := range req.Users {
		if err := im.stage(row); err != nil {
			return api.UserImportResult{}, im.onLine(row.Line, err)
		}
	}
	if err := w.Verify(); err != nil {
		return api.UserImportResult{}, im.locate(api.AsError(err))
	}
	im.tally()
	w.Detail["added"], w.Detail["updated"], w.Detail["passwords"] = im.result.Added, im.result.Updated, im.result.Passwords
	return im.result, nil
}

func (im *importer) stage(row api.ImportedUser) error {
	name, fault := names.User(row.Name)
	if fault != nil {
		return fault
	}
	if line, twice := im.lines[names.Key(name)]; twice {
		return api.NewError(api.Invalid, "setup.user_also_line", "the user %q is also on line %d", name, line)
	}
	im.lines[names.Key(name)] = row.Line

	a := &gate.Account{User: api.User{Name: name}}
	if existing := im.Users.ChangeIfThere(name); existing != nil {
		a = existing
	} else if err := im.Users.Add(a); err != nil {
		return err
	}
	if a.Locked && !row.Locked {
		im.warn(row, "An import never unlocks, so these users stay locked")
	}
	held, err := im.rolesFor(a, row)
	if err != nil {
		return err
	}
	attributes, err := im.typedAttributes(a, row)
	if err != nil {
		return err
	}
	im.takePassword(a, row)
	if err := accounts.Edit(im.Read, a, api.UserEdit{
		FullName: ifGiven(row.FullName), Email: ifGiven(row.Email), Department: ifGiven(row.Department),
		Roles: held, Locked: row.Locked, Expires: row.Expires, Attributes: attributes,
	}); err != nil {
		return err
	}
	if row.Expires != nil && a.Expired(im.Now) {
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
func (im *importer) rolesFor(a *gate.Account, row api.ImportedUser) ([]string, error) {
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
	return append(kept, listed...), nil // the gate drops the repeats
}

func (im *importer) role(given string) (string, error) {
	if stored, known := im.spelling[given]; known {
		return stored, nil
	}
	role := &api.Role{Name: given, Description: "Imported from " + im.req.Source}
	if err := roles.Check(role); err != nil {
		return "", err
	}
	if existing := im.Roles.Get(role.Name); existing != nil {
		role = existing
	} else if err := im.Roles.Add(role); err != nil {
		return "", err
	} else {
		im.result.NewRoles = append(im.result.NewRoles, role.Name)
	}
	im.spelling[given] = role.Name
	return role.Name, nil
}

func (im *importer) takePassword(a *gate.Account, row api.ImportedUser) {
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
		a.SetPassword(row.PasswordHash, true, im.Now)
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
	w.Count++
	if w.Count <= maxListed {
		w.Rows = append(w.Rows, api.ImportRow{Line: row.Line, Name: row.Name})
	}
}

// tally describes the verified edits.
func (im *importer) tally() {
	r := &im.result
	r.Unchanged = len(im.req.Users) - len(im.Diff().Users)
	var others []api.ImportChange
	for _, e := range im.Diff().Users {
		if e.Before == nil {
			r.Added++
		} else {
			r.Updated++
		}
		list := &others
		if locks(e.Before, e.After) {
			list = &r.Changes
			r.Locked++
		}
		if len(*list) < maxListed {
			*list = append(*list, im.describe(e.Before, e.After))
		}
	}
	r.Changes = append(r.Changes, others[:min(len(others), maxListed-len(r.Changes))]...)
}

func locks(before, after *gate.Account) bool {
	return after.Locked && (before == nil || !before.Locked)
}

func (im *importer) describe(before, after *gate.Account) api.ImportChange {
	change := api.ImportChange{
		ImportRow: api.ImportRow{Line: im.lines[names.Key(after.Name)], Name: after.Name}, FullName: after.FullName, Locked: locks(before, after),
	}
	if before != nil {
		diff, _ := fields.Compare("user", change.Name, fields.Of(before.UserOrNil()), fields.Of(after.UserOrNil()))
		maps.Copy(diff.After, diff.Before)
		change.Fields = slices.Sorted(maps.Keys(diff.After))
		if before.Password != after.Password {
			change.Fields = append(change.Fields, "password")
		}
	}
	return change
}

// locate finds the row that caused a refusal of the whole import.
func (im *importer) locate(err *api.Error) error {
	if len(err.Field) < 2 {
		return err
	}
	if line, ok := im.lines[names.Key(err.Field[1])]; ok && err.Field[0] == "users" {
		return im.onLine(line, err)
	}
	if err.Field[0] == "roles" && err.Code == api.Denied {
		err.Advise(api.Say("hint.import_missing_roles", "Nothing was imported. Have the missing roles added first, or leave the roles out."))
	}
	return err
}

func (im *importer) onLine(line int, err error) error {
	e := api.AsError(err)
	e.Reword(api.Say("import.on_line", "%s, line %d: %s", im.req.Source, line, e))
	if e.Hint == "" {
		return e.Advise(api.Say("hint.nothing_imported", "Nothing was imported."))
	}
	return e.Advise(api.Say("hint.nothing_imported_and", "Nothing was imported. %s", e.Advice()))
}
