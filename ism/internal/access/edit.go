package access

import (
	"encoding/json"
	"slices"

	"github.com/icp/icp/internal/policy/acl"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/fields"
	"github.com/icp/icp/ism/internal/gate"
)

func (sub *Subject) set(w *gate.Write, req api.ACLSetRequest) (api.ACLReply, error) {
	app, err := manageApp(w.Read, req.App)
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
			return api.ACLReply{}, api.NewError(api.Invalid, "access.action_given_twice",
				"the action %s is given twice, in ways that disagree", clean[i]).At(list.key)
		}
		*list.actions, named = clean, append(named, clean...)
		if len(clean) > acl.MaxActions {
			return api.ACLReply{}, errTooManyActions().At(list.key)
		}
	}
	if len(named) == 0 {
		return api.ACLReply{}, api.NewError(api.Invalid, "access.no_action_allowed_denied", "no action is allowed or denied").
			WithHint("Name some, such as read,write.").At("allow")
	}
	return sub.editAccess(w, app, req.ACLTarget, func(e acl.Entry) acl.Entry {
		e.Allow, e.Deny = append(without(e.Allow, named), req.Allow...), append(without(e.Deny, named), req.Deny...)
		slices.Sort(e.Allow)
		slices.Sort(e.Deny)
		return e
	})
}

func errTooManyActions() *api.Error {
	return api.NewError(api.Invalid, "access.access_entry_holds_actions_most", "an access entry holds %d actions at most", acl.MaxActions)
}

func without(list, gone []string) []string {
	return slices.DeleteFunc(slices.Clone(list), func(each string) bool { return slices.Contains(gone, each) })
}

func (sub *Subject) remove(w *gate.Write, req api.ACLRemoveRequest) (api.ACLReply, error) {
	app, err := manageApp(w.Read, req.App)
	if err != nil {
		return api.ACLReply{}, err
	}
	actions, fault := acl.Actions(req.Actions)
	if fault != nil {
		return api.ACLReply{}, fault.At("actions")
	}
	reply, err := sub.editAccess(w, app, req.ACLTarget, func(e acl.Entry) acl.Entry {
		if len(actions) == 0 {
			return acl.Entry{Resource: e.Resource}
		}
		return acl.Entry{Resource: e.Resource, Allow: without(e.Allow, actions), Deny: without(e.Deny, actions)}
	})
	if err == nil && reply.Changed == 0 {
		err = api.NewError(api.NotFound, "access.access_list_nothing_kind",
			"the access list of %s has nothing of that kind for %.200s on %.200s", app.Name, req.Label(), req.Resources[0]).
			WithHint("`icp acl list %s` shows its entries. One that is inherited is removed where it stands.", app.Name)
	}
	return reply, err
}

// editAccess passes each of the target's entries through edit.
func (sub *Subject) editAccess(w *gate.Write, app managedApp, target api.ACLTarget, edit func(acl.Entry) acl.Entry) (reply api.ACLReply, _ error) {
	id, holder, err := findHolder(w.Read, target.Holder)
	if err != nil {
		return reply, err
	}
	resources, err := cleanResources(target.Resources, acl.MaxSet)
	if err != nil {
		return reply, err
	}
	if len(resources) == 0 {
		return reply, api.NewError(api.Invalid, "access.no_resource_named", "no resource is named").At("resources")
	}
	w.Detail["holder"] = holder.Label()
	lists := listsOf(w.Read, id)
	list := sub.openList(w.Read, lists, app.ID)
	for _, resource := range resources {
		before := list.Get(resource)
		after := edit(before)
		if slices.Equal(before.Allow, after.Allow) && slices.Equal(before.Deny, after.Deny) {
			continue
		}
		if len(after.Allow)+len(after.Deny) > acl.MaxActions {
			return reply, errTooManyActions().At("allow")
		}
		reply.Changed++
		if len(without(before.Deny, after.Deny)) > 0 {
			reply.DeniesLifted++
		}
		list.Put(after)
		change, _ := fields.Compare("access", resource, accessFields(before), accessFields(after))
		w.RecordChange(change)
	}
	if list.Entries > acl.MaxEntries {
		return reply, api.NewError(api.Invalid, "access.would_more_than_entries",
			"%s would have more than %d entries in %s", holder.Label(), acl.MaxEntries, app.Name).
			WithHint("One entry on a folder covers all below it.")
	}
	saveList(w, app.scope, lists, app.ID, list)
	return reply, nil
}

func accessFields(e acl.Entry) fields.Map {
	if e.Empty() {
		return nil
	}
	out := fields.Map{}
	for key, actions := range map[string][]string{"allow": e.Allow, "deny": e.Deny} {
		if text, _ := json.Marshal(actions); len(actions) > 0 {
			out[key] = api.Value(text)
		}
	}
	return out
}
