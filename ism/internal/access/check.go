package access

import (
	"fmt"

	"github.com/icp/icp/internal/policy/acl"
	"github.com/icp/icp/internal/text/plain"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/gate"
)

// deniedRecorded is how many of a question's denied resources its record names.
const deniedRecorded = 10

func (sub *Subject) ask(r *gate.Read, req api.AccessRequest) (api.AccessReply, error) {
	reply := api.AccessReply{Denied: []string{}}
	action, fault := acl.Action(req.Action)
	if fault != nil {
		return reply, fault.At("action")
	}
	resources, err := cleanResources(req.Resources, acl.MaxAsked)
	if err != nil {
		return reply, err
	}
	checker := acl.NewChecker(action, sub.holdings(r, r.Caller.Access, r.Caller.Node.App.ID))
	var named []string
	for i, resource := range resources {
		verdict := checker.Check(resource)
		if verdict.Allow {
			continue
		}
		reply.Denied = append(reply.Denied, req.Resources[i])
		if len(named) == 0 {
			r.Detail["reason"] = explain(verdict, action, resource)
		}
		if len(named) < deniedRecorded {
			named = append(named, plain.Clip(resource, 256))
		}
	}
	reply.Allow = named == nil
	if !reply.Allow {
		r.Detail["action"], r.Detail["denied"] = action, named
		r.Detail["denied_count"], r.Detail["count"] = len(reply.Denied), len(resources)
		r.RecordDenial()
	}
	return reply, nil
}

func explain(v acl.Verdict, action, resource string) string {
	switch {
	case v.Allow:
		return fmt.Sprintf("%s is allowed %s on %s", v.Holder, action, v.Resource)
	case v.Denied():
		return fmt.Sprintf("%s is denied %s on %s", v.Holder, action, v.Resource)
	}
	return fmt.Sprintf("no entry at or above %s allows %s", resource, action)
}

func (sub *Subject) check(r *gate.Read, req api.ACLCheckRequest) (api.Decision, error) {
	app, err := manageApp(r, req.App)
	if err != nil {
		return api.Decision{}, err
	}
	a, err := r.Users.Find(req.User)
	if err != nil {
		return api.Decision{}, api.AsError(err).At("user")
	}
	action, fault := acl.Action(req.Action)
	if fault != nil {
		return api.Decision{}, fault.At("action")
	}
	resource, fault := acl.Resource(req.Resource)
	if fault != nil {
		return api.Decision{}, fault.At("resource")
	}
	s := r.Policy.Subject(&a.User, r.Now)
	if why := s.Barred(); !why.IsZero() {
		return api.Decision{Reasons: []string{why.Text}}, nil
	}
	verdict := acl.NewChecker(action, sub.holdings(r, s, app.ID)).Check(resource)
	return api.Decision{Allow: verdict.Allow, Reasons: []string{explain(verdict, action, resource)}}, nil
}
