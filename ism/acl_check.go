package ism

import (
	"fmt"

	"github.com/icp/icp/internal/policy/acl"
	"github.com/icp/icp/internal/text/plain"
	"github.com/icp/icp/ism/api"
)

// deniedRecorded is how many of a question's denied resources its record names.
const deniedRecorded = 10

func (r *request) askAccess(req api.AccessRequest) (api.AccessReply, error) {
	reply := api.AccessReply{Denied: []string{}}
	err := r.view(func(c *call) error {
		action, fault := acl.Action(req.Action)
		if fault != nil {
			return fault.At("action")
		}
		resources, err := cleanResources(req.Resources, acl.MaxAsked)
		if err != nil {
			return err
		}
		checker := acl.NewChecker(action, c.holdings(c.subject, c.running.AppID))
		var named []string
		for i, resource := range resources {
			verdict := checker.Check(resource)
			if verdict.Allow {
				continue
			}
			if reply.Denied = append(reply.Denied, req.Resources[i]); len(named) == 0 {
				c.detail["reason"] = explain(verdict, action, resource)
			}
			if len(named) < deniedRecorded {
				named = append(named, plain.Clip(resource, 256))
			}
		}
		if reply.Allow = named == nil; !reply.Allow {
			c.detail["action"], c.detail["denied"] = action, named
			c.detail["denied_count"], c.detail["count"] = len(reply.Denied), len(resources)
		}
		return nil
	})
	if err == nil && !reply.Allow {
		r.recordDenial()
	}
	return reply, err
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

func (c *call) checkAccess(req api.ACLCheckRequest) (api.Decision, error) {
	app, err := c.listedApp(req.App)
	if err != nil {
		return api.Decision{}, err
	}
	a, err := c.users.find(req.User)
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
	s := c.policy.Subject(&a.User, c.now)
	if why := s.Barred(); why != "" {
		return api.Decision{Reasons: []string{why}}, nil
	}
	verdict := acl.NewChecker(action, c.holdings(s, app.ID)).Check(resource)
	return api.Decision{Allow: verdict.Allow, Reasons: []string{explain(verdict, action, resource)}}, nil
}
