package ism

import (
	"cmp"
	"encoding/json"
	"slices"
	"strings"

	"github.com/icp/icp/internal/policy/acl"
	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/ism/api"
)

// listedApp returns the application whose access list a request is about, and
// reports that list as touched.
func (c *call) listedApp(name string) (*api.App, error) {
	c.entry.Path, c.actedOnLists = name, append(c.actedOnLists, name)
	if names.Same(name, api.BuiltInApp) {
		return nil, api.Errorf(api.Invalid, "the built-in application %s has no access list", api.BuiltInApp).
			WithHint("Its rights are granted with `icp role grant`.")
	}
	app, err := c.apps.find(name)
	if err == nil {
		c.entry.Path = app.Name
	}
	return app, err
}

// findHolder returns a holder's ID, and the holder as it is spelt.
func (c *call) findHolder(h api.Holder) (string, api.Holder, error) {
	switch {
	case (h.Role == "") == (h.User == ""):
		return "", h, api.Errorf(api.Invalid, "an access entry is for either a role or a user").At("role")
	case h.Role != "":
		role, err := c.roles.find(h.Role)
		if err != nil {
			return "", h, api.AsError(err).At("role")
		}
		return role.ID, api.Holder{Role: role.Name}, nil
	}
	a, err := c.users.find(h.User)
	if err != nil {
		return "", h, api.AsError(err).At("user")
	}
	return a.ID, api.Holder{User: a.Name}, nil
}

// cleanResources says which of several resources is at fault.
func cleanResources(given []string, limit int) ([]string, error) {
	if len(given) > limit {
		return nil, api.Errorf(api.Invalid, "there are %d resources, and the limit is %d at a time", len(given), limit).At("resources")
	}
	clean := make([]string, len(given))
	for i, path := range given {
		var err *api.Error
		if clean[i], err = acl.Resource(path); err != nil {
			if len(given) > 1 {
				err = api.Errorf(err.Code, "%s (number %d of %d)", err.Message, i+1, len(given)).WithHint("%s", err.Hint)
			}
			return nil, err.At("resources")
		}
	}
	return clean, nil
}

func (c *call) setAccess(req api.ACLSetRequest) (api.ACLReply, error) {
	app, err := c.listedApp(req.App)
	if err != nil {
		return api.ACLReply{}, err
	}
	var named []string
	for _, list := range []struct {
		key     string
		actions *[]string
	}{{"allow", &req.Allow}, {"deny", &req.Deny}, {"clear", &req.Clear}} {
		clean, err := acl.Actions(*list.actions)
		if err != nil {
			return api.ACLReply{}, err.At(list.key)
		}
		if i := slices.IndexFunc(clean, func(action string) bool { return slices.Contains(named, action) }); i >= 0 {
			return api.ACLReply{}, api.Errorf(api.Invalid, "the action %s is given twice, in ways that disagree", clean[i]).At(list.key)
		}
		if *list.actions, named = clean, append(named, clean...); len(clean) > acl.MaxActions {
			return api.ACLReply{}, errTooManyActions().At(list.key)
		}
	}
	if len(named) == 0 {
		return api.ACLReply{}, api.Errorf(api.Invalid, "no action is allowed or denied").WithHint("Name some, such as read,write.").At("allow")
	}
	return c.editAccess(app, req.ACLTarget, func(e acl.Entry) acl.Entry {
		e.Allow, e.Deny = append(without(e.Allow, named), req.Allow...), append(without(e.Deny, named), req.Deny...)
		slices.Sort(e.Allow)
		slices.Sort(e.Deny)
		return e
	})
}

func errTooManyActions() *api.Error {
	return api.Errorf(api.Invalid, "an access entry holds %d actions at most", acl.MaxActions)
}

func without(list, gone []string) []string {
	return slices.DeleteFunc(slices.Clone(list), func(each string) bool { return slices.Contains(gone, each) })
}

func (c *call) removeAccess(req api.ACLRemoveRequest) (api.ACLReply, error) {
	app, err := c.listedApp(req.App)
	if err != nil {
		return api.ACLReply{}, err
	}
	actions, fault := acl.Actions(req.Actions)
	if fault != nil {
		return api.ACLReply{}, fault.At("actions")
	}
	reply, err := c.editAccess(app, req.ACLTarget, func(e acl.Entry) acl.Entry {
		if len(actions) == 0 {
			return acl.Entry{Resource: e.Resource}
		}
		return acl.Entry{Resource: e.Resource, Allow: without(e.Allow, actions), Deny: without(e.Deny, actions)}
	})
	if err == nil && reply.Changed == 0 {
		err = api.Errorf(api.NotFound, "the access list of %s has nothing of that kind for %.200s on %.200s", app.Name, req.Label(), req.Resources[0]).
			WithHint("`icp acl list %s` shows its entries. One that is inherited is removed where it stands.", app.Name)
	}
	return reply, err
}

// editAccess passes each of the target's entries through edit.
func (c *call) editAccess(app *api.App, target api.ACLTarget, edit func(acl.Entry) acl.Entry) (reply api.ACLReply, _ error) {
	id, holder, err := c.findHolder(target.Holder)
	if err != nil {
		return reply, err
	}
	resources, err := cleanResources(target.Resources, acl.MaxSet)
	if err != nil {
		return reply, err
	}
	if len(resources) == 0 {
		return reply, api.Errorf(api.Invalid, "no resource is named").At("resources")
	}
	c.detail["holder"] = holder.Label()
	lists := c.listsOf(id)
	list := c.openList(lists, app.ID)
	for _, resource := range resources {
		before := list.Get(resource)
		after := edit(before)
		if slices.Equal(before.Allow, after.Allow) && slices.Equal(before.Deny, after.Deny) {
			continue
		}
		if len(after.Allow)+len(after.Deny) > acl.MaxActions {
			return reply, errTooManyActions().At("allow")
		}
		if reply.Changed++; len(without(before.Deny, after.Deny)) > 0 {
			reply.DeniesLifted++
		}
		list.Put(after)
		change, _ := compare("access", resource, accessFields(before), accessFields(after))
		c.accessChanges = append(c.accessChanges, change)
	}
	if list.Entries > acl.MaxEntries {
		return reply, api.Errorf(api.Invalid, "%s would have more than %d entries in %s", holder.Label(), acl.MaxEntries, app.Name).
			WithHint("One entry on a folder covers all below it.")
	}
	c.saveList(lists, app.ID, list)
	return reply, nil
}

func accessFields(e acl.Entry) fields {
	if e.Empty() {
		return nil
	}
	out := fields{}
	for key, actions := range map[string][]string{"allow": e.Allow, "deny": e.Deny} {
		if text, _ := json.Marshal(actions); len(actions) > 0 {
			out[key] = api.Value(text)
		}
	}
	return out
}

func (c *call) listAccess(q api.ACLQuery) (none api.List[api.ACLEntry], _ error) {
	app, err := c.listedApp(q.App)
	if err != nil {
		return none, err
	}
	about, fault := acl.Resource(cmp.Or(q.Resource, acl.Root))
	if fault != nil {
		return none, fault.At("resource")
	}
	holders, err := c.holdersIn(app, q.Holder)
	if err != nil {
		return none, err
	}
	type row struct {
		order  string
		holder *api.Holder
		acl.Entry
	}
	var rows []*row
	about, search := acl.Key(about), names.Key(strings.TrimSpace(q.Search))
	for lists, holder := range holders {
		who := names.Key(holder.Label())
		for key, e := range c.openList(lists, app.ID).All() {
			if acl.Related(key, about) && (strings.Contains(key, search) || strings.Contains(who, search)) {
				// A folder comes straight before what is in it, and the root before all.
				rows = append(rows, &row{strings.ReplaceAll(key, "/", "\x02") + "\x01" + e.Resource + "\x01" + who, &holder, e})
			}
		}
	}
	slices.SortFunc(rows, func(a, b *row) int { return strings.Compare(a.order, b.order) })
	return paged(rows, q.Page, func(r *row) string { return r.order }, func(r *row) api.ACLEntry {
		return api.ACLEntry{Resource: r.Resource, Holder: *r.holder, Allow: r.Allow, Deny: r.Deny}
	}), nil
}

// holdersIn names those who have entries in an application, or only the one given.
func (c *call) holdersIn(app *api.App, only api.Holder) (map[*holderLists]api.Holder, error) {
	if only != (api.Holder{}) {
		id, holder, err := c.findHolder(only)
		return map[*holderLists]api.Holder{c.listsOf(id): holder}, err
	}
	byID := map[string]api.Holder{}
	for role := range c.roles.each() {
		byID[role.ID] = api.Holder{Role: role.Name}
	}
	for _, u := range c.everyUser() {
		byID[u.ID] = api.Holder{User: u.Name}
	}
	found := map[*holderLists]api.Holder{}
	for lists := range holderTable.all(c.records) {
		if lists.Apps[app.ID].Entries > 0 {
			found[lists] = byID[lists.ID]
		}
	}
	return found, nil
}
