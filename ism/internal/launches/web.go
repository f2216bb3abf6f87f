package launches

import (
	"maps"
	"slices"
	"strings"

	"github.com/icp/icp/internal/policy"
	"github.com/icp/icp/internal/policy/decision"
	"github.com/icp/icp/internal/policy/webpath"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/gate"
	"github.com/icp/icp/ism/internal/modules"
)

// webLaunch returns what the gateway for n needs, or nil if n is a program.
func webLaunch(r *gate.Read, mods *modules.Subject, n *policy.Node) (*api.WebLaunch, error) {
	if n.App.Mode != api.Web {
		return nil, nil
	}
	site, start, err := decision.FirstPage(n)
	if err != nil {
		return nil, err
	}
	if _, err := PermitPage(r, mods, n, site, start.Path, api.Denied); err != nil {
		return nil, err
	}
	return gatewayFor(n.App, site, start), nil
}

func gatewayFor(app *api.App, site webpath.Site, start webpath.Page) *api.WebLaunch {
	return &api.WebLaunch{Origin: site.Origin, Start: start.String(), Headers: app.Headers, BasicAuth: app.BasicAuth}
}

// GatewayFor returns what the gateway for a web node needs, without asking whether its first page is permitted.
func GatewayFor(n *policy.Node) (*api.WebLaunch, error) {
	site, start, err := decision.FirstPage(n)
	if err != nil {
		return nil, err
	}
	return gatewayFor(n.App, site, start), nil
}

// webTexts returns the texts of a gateway that may name stored values.
func webTexts(w *api.WebLaunch) []string {
	if w == nil {
		return nil
	}
	return append(slices.Collect(maps.Values(w.Headers)), w.BasicAuth)
}

// PermitPage returns the node that a path belongs to, if the caller may request
// it through a launch of launched.
func PermitPage(r *gate.Read, mods *modules.Subject, launched *policy.Node, site webpath.Site, path webpath.Path, ifDown api.Code) (*policy.Node, error) {
	app := launched.App
	nodes, outside := decision.PageNodes(launched, path)
	if outside != nil {
		return nil, outside.Advise(api.Say("hint.lies_outside_application_url",
			"It lies outside the application's url, and no function's href covers it."))
	}
	if app.Module != "" && slices.ContainsFunc(nodes, func(n *policy.Node) bool { return !n.Hidden }) {
		offer, err := mods.OfferOf(r, app, r.Caller.Access, ifDown)
		if err != nil {
			return nil, err
		}
		// The module withholds a page by not listing it, so the application's own grant opens none.
		listed := policy.PagesOf(site, offer.Nodes()).Governing(path)
		nodes = slices.DeleteFunc(nodes, func(n *policy.Node) bool { return n.Function == nil })
		if len(listed) == 0 || slices.ContainsFunc(nodes, func(n *policy.Node) bool { return !n.Hidden && offer.Node(n.Path) == nil }) {
			return nil, modules.ErrNotOffered(app, path.String(), r.Caller.Access)
		}
		nodes = append(listed, nodes...)
	}
	refusal := decision.Page(r.Caller.Access, launched, nodes, path, r.Facts())
	if refusal == nil {
		return nodes[0], nil
	}
	r.Entry.Path = refusal.Node.Path
	if refusal.Guarded {
		return nil, api.NewError(api.Denied, "launches.needs_password_approval_first", "%s needs a password or an approval first", refusal.Node.Path).
			WithHint("Launch it from the panel's menu.")
	}
	r.Detail["reason"] = strings.Join(r.Caller.Access.Decide(refusal.Node, r.Facts()).Reasons, "; ")
	return nil, refusal.Err.Advise(api.Say("hint.ask_administrator", "Ask an administrator."))
}
