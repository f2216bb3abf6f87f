package access

import (
	"github.com/icp/icp/internal/policy/acl"
	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/gate"
)

// A managedApp is an application whose access list the caller manages.
type managedApp struct {
	*api.App
	scope gate.AppAccess
}

func manageApp(r *gate.Read, name string) (managedApp, error) {
	r.Entry.Path = name
	app, unknown := r.Apps.Find(name)
	if unknown == nil {
		r.Entry.Path = app.Name
	}
	scope, err := r.ManageAccess(name)
	switch {
	case err != nil:
		return managedApp{}, err
	case names.Same(name, api.BuiltInApp):
		return managedApp{}, api.NewError(api.Invalid, "access.built_application_no_access_list",
			"the built-in application %s has no access list", api.BuiltInApp).
			WithHint("Its rights are granted with `icp role grant`.")
	}
	return managedApp{app, scope}, unknown
}

// findHolder returns a holder's ID, and the holder as it is spelt.
func findHolder(r *gate.Read, h api.Holder) (string, api.Holder, error) {
	switch {
	case (h.Role == "") == (h.User == ""):
		return "", h, api.NewError(api.Invalid, "access.access_entry_either_role_user", "an access entry is for either a role or a user").At("role")
	case h.Role != "":
		role, err := r.Roles.Find(h.Role)
		if err != nil {
			return "", h, api.AsError(err).At("role")
		}
		return role.ID, api.Holder{Role: role.Name}, nil
	}
	a, err := r.Users.Find(h.User)
	if err != nil {
		return "", h, api.AsError(err).At("user")
	}
	return a.ID, api.Holder{User: a.Name}, nil
}

// cleanResources says which of several resources is at fault.
func cleanResources(given []string, limit int) ([]string, error) {
	if len(given) > limit {
		return nil, api.NewError(api.Invalid, "access.resources_limit_time",
			"there are %d resources, and the limit is %d at a time", len(given), limit).At("resources")
	}
	clean := make([]string, len(given))
	for i, path := range given {
		var err *api.Error
		if clean[i], err = acl.Resource(path); err != nil {
			if len(given) > 1 {
				err.Reword(api.Say("access.one_of_several", "%s (number %d of %d)", err, i+1, len(given)))
			}
			return nil, err.At("resources")
		}
	}
	return clean, nil
}
