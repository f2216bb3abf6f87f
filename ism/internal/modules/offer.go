package modules

import (
	"fmt"
	"slices"

	"github.com/icp/icp/internal/outbound/module"
	"github.com/icp/icp/internal/policy"
	"github.com/icp/icp/internal/policy/webpath"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/gate"
	"github.com/icp/icp/ism/internal/sessions"
)

// In an application with a module, a function needs the policy's permission and a place in the module's answer to
// getAccessList. The application itself needs only that there is an answer. A hidden function needs only the policy.

// listed reads an answer to getAccessList. A page outside the application's url makes the whole answer unreadable.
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

// OfferOf asks a module now what it offers a user. If the module is unavailable, the error has the given code.
func (sub *Subject) OfferOf(r *gate.Read, app *api.App, s *policy.Subject, ifDown api.Code) (policy.Offer, error) {
	a, err := sub.askAbout(r, app, s, module.GetAccessList, api.Fields{})
	if err != nil {
		return policy.Offer{}, err
	}
	functions, err := listed(app, a)
	if s == r.Caller.Access && r.Context().Err() == nil {
		sub.offers.note(sessions.Of(r.Caller).ID, app.ID, lastOffer{a.fingerprint, functions, err != nil, r.Now})
	}
	if err != nil {
		return policy.Offer{}, errModuleDown(ifDown, app, err)
	}
	return r.Policy.Offer(r.Policy.Node(app.Name), functions), nil
}

// Confirm takes a node that the policy permits. It returns the node as its module lists it, or refuses
// it.
func (sub *Subject) Confirm(r *gate.Read, s *policy.Subject, n *policy.Node) (*policy.Node, error) {
	if n.App.Module == "" || n.Hidden && r.Policy.Node(n.Path) != nil {
		return n, nil
	}
	offer, err := sub.OfferOf(r, n.App, s, api.Denied)
	if err != nil || n.Function == nil {
		return n, err
	}
	if found := offer.Node(n.Path); found != nil {
		return found, nil
	}
	return nil, ErrNotOffered(n.App, n.Path, s)
}

// ErrNotOffered is the refusal of something that a module does not list.
func ErrNotOffered(app *api.App, what string, s *policy.Subject) error {
	return api.NewError(api.Denied, "modules.module_does_not_offer", "the module of %s does not offer %.200s to %s", app.Name, what, s.User.Name).
		WithHint("That application keeps its own authorisation. Ask its administrator.")
}

// AddVerdict adds the module's answer to a decision of the policy.
func (sub *Subject) AddVerdict(r *gate.Read, d api.Decision, s *policy.Subject, n *policy.Node) (api.Decision, error) {
	if !d.Allow {
		return d, nil
	}
	_, err := sub.Confirm(r, s, n)
	if api.Is(err, api.Denied) {
		return api.Decision{Reasons: append(d.Reasons, err.Error())}, nil
	}
	return d, err
}

// FunctionsOf returns the functions that the caller may use if the policy permits them.
func (sub *Subject) FunctionsOf(r *gate.Read, app *api.App) ([]*policy.Node, error) {
	declared := r.Policy.Node(app.Name).Subtree()[1:]
	if app.Module == "" {
		return declared, nil
	}
	offer, err := sub.OfferOf(r, app, r.Caller.Access, api.Denied)
	if err != nil && !api.Is(err, api.Denied) {
		return nil, err
	}
	unlisted := slices.DeleteFunc(slices.Clone(declared), func(n *policy.Node) bool { return !n.Hidden || offer.Node(n.Path) != nil })
	return slices.Concat(offer.Nodes(), unlisted), nil
}
