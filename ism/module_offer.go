package ism

import (
	"fmt"
	"slices"

	"github.com/icp/icp/internal/outbound/module"
	"github.com/icp/icp/internal/policy"
	"github.com/icp/icp/internal/policy/webpath"
	"github.com/icp/icp/ism/api"
)

// In an application with a module, a function needs both the policy's consent
// and a place in the module's answer to getAccessList. The application itself
// needs only that there is an answer, and a hidden function is for the policy alone.

// listed reads an answer to getAccessList. A page outside the application's url spoils it.
func listed(app *api.App, a *answer) ([]api.Function, error) {
	if a.err != nil {
		return nil, a.err
	}
	functions, err := module.Functions(a.objects)
	site, noSite := webpath.ParseSite(app.URL)
	for i, f := range functions {
		if app.Mode != api.Web || noSite != nil || f.Href == "" {
			functions[i].Href = ""
		} else if page, fault := site.Page(f.Href); fault != nil || !site.Home.Path.Covers(page.Path) {
			return nil, module.Unreadable(fmt.Errorf("the URL of %s is not a path within the application's url", f.Path))
		}
	}
	return functions, module.Unreadable(err)
}

// offerOf asks a module afresh what it offers a user. If the module is
// unavailable, the error has the given code.
func (c *call) offerOf(app *api.App, s *policy.Subject, ifDown api.Code) (policy.Offer, error) {
	a, err := c.hear(app, s, module.GetAccessList, api.Fields{})
	if err != nil {
		return policy.Offer{}, err
	}
	functions, err := listed(app, a)
	if s == c.subject && c.ctx.Err() == nil {
		c.ism.modules.offers.note(c.session.ID, app.ID, heardOffer{a.gist, functions, err != nil, c.now})
	}
	if err != nil {
		return policy.Offer{}, errModuleDown(ifDown, app, err)
	}
	return c.policy.Offer(c.policy.Node(app.Name), functions), nil
}

// confirmed returns a node that the policy permits as its module lists it, or refuses it.
func (c *call) confirmed(s *policy.Subject, n *policy.Node) (*policy.Node, error) {
	if n.App.Module == "" || n.Hidden && c.policy.Node(n.Path) != nil {
		return n, nil
	}
	offer, err := c.offerOf(n.App, s, api.Denied)
	if err != nil || n.Function == nil {
		return n, err
	}
	if found := offer.Node(n.Path); found != nil {
		return found, nil
	}
	return nil, errNotOffered(n.App, n.Path, s)
}

func errNotOffered(app *api.App, what string, s *policy.Subject) error {
	return api.Errorf(api.Denied, "the module of %s does not offer %.200s to %s", app.Name, what, s.User.Name).
		WithHint("That application keeps its own authorisation. Ask its administrator.")
}

// decidedWithModule adds the module's word to a decision of the policy.
func (c *call) decidedWithModule(d api.Decision, s *policy.Subject, n *policy.Node) (api.Decision, error) {
	if !d.Allow {
		return d, nil
	}
	_, err := c.confirmed(s, n)
	if api.Is(err, api.Denied) {
		return api.Decision{Reasons: append(d.Reasons, err.Error())}, nil
	}
	return d, err
}

// functionsOf returns the functions that the caller may use if the policy permits them.
func (c *call) functionsOf(app *api.App) ([]*policy.Node, error) {
	declared := c.policy.Node(app.Name).Subtree()[1:]
	if app.Module == "" {
		return declared, nil
	}
	offer, err := c.offerOf(app, c.subject, api.Denied)
	if err != nil && !api.Is(err, api.Denied) {
		return nil, err
	}
	unlisted := slices.DeleteFunc(slices.Clone(declared), func(n *policy.Node) bool { return !n.Hidden || offer.Node(n.Path) != nil })
	return slices.Concat(offer.Nodes(), unlisted), nil
}
