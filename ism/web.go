package ism

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/icp/icp/internal/policy"
	"github.com/icp/icp/internal/policy/decision"
	"github.com/icp/icp/internal/policy/webpath"
	"github.com/icp/icp/internal/text/plain"
	"github.com/icp/icp/ism/api"
)

func siteOf(app *api.App) (webpath.Site, error) {
	site, err := webpath.ParseSite(app.URL)
	if err != nil || app.Mode != api.Web {
		return site, api.Errorf(api.Invalid, "%s has no url to open", app.Name).WithHint("An administrator can give it one, in the panel or in apps.toml.")
	}
	return site, nil
}

// webLaunch returns what the gateway for n needs, or nil if n is a program.
func (c *call) webLaunch(n *policy.Node) (*api.WebLaunch, error) {
	if n.App.Mode != api.Web {
		return nil, nil
	}
	site, start, err := firstPage(n)
	if err != nil {
		return nil, err
	}
	// Nothing is released to a gateway whose very first page would be refused.
	if _, err := c.permitPage(n, site, start.Path, api.Denied); err != nil {
		return nil, err
	}
	return gatewayFor(n.App, site, start), nil
}

// firstPage returns where a launch of n starts.
func firstPage(n *policy.Node) (site webpath.Site, start webpath.Page, err error) {
	if site, err = siteOf(n.App); err != nil || orZero(n.Function).Href == "" {
		return site, site.Home, err
	}
	if start, err = site.Page(n.Function.Href); err != nil {
		return site, start, api.Errorf(api.Invalid, "the href of %s %v", n.Path, err)
	}
	return site, start, nil
}

func gatewayFor(app *api.App, site webpath.Site, start webpath.Page) *api.WebLaunch {
	return &api.WebLaunch{Origin: site.Origin, Start: start.String(), Headers: app.Headers, BasicAuth: app.BasicAuth}
}

// webTexts returns the texts of a gateway that may name stored values.
func webTexts(w *api.WebLaunch) []string {
	if w == nil {
		return nil
	}
	return append(slices.Collect(maps.Values(w.Headers)), w.BasicAuth)
}

// permitPage returns the node that a path belongs to, if the caller may request
// it through a launch of launched.
func (c *call) permitPage(launched *policy.Node, site webpath.Site, path webpath.Path, ifDown api.Code) (*policy.Node, error) {
	app := launched.App
	nodes, outside := decision.PageNodes(launched, path)
	if outside != nil {
		return nil, outside.WithHint("It lies outside the application's url, and no function's href covers it.")
	}
	if app.Module != "" && slices.ContainsFunc(nodes, func(n *policy.Node) bool { return !n.Hidden }) {
		offer, err := c.offerOf(app, c.subject, ifDown)
		if err != nil {
			return nil, err
		}
		// The module withholds a page by not listing it, so the application's own grant opens none.
		listed := policy.PagesOf(site, offer.Nodes()).Governing(path)
		nodes = slices.DeleteFunc(nodes, func(n *policy.Node) bool { return n.Function == nil })
		if len(listed) == 0 || slices.ContainsFunc(nodes, func(n *policy.Node) bool { return !n.Hidden && offer.Node(n.Path) == nil }) {
			return nil, errNotOffered(app, path.String(), c.subject)
		}
		nodes = append(listed, nodes...)
	}
	refusal := decision.Page(c.subject, launched, nodes, path, c.facts())
	if refusal == nil {
		return nodes[0], nil
	}
	c.entry.Path = refusal.Node.Path
	if refusal.Guarded {
		return nil, api.Errorf(api.Denied, "%s needs a password or an approval first", refusal.Node.Path).WithHint("Launch it from the panel's menu.")
	}
	c.detail["reason"] = strings.Join(c.subject.Decide(refusal.Node, c.facts()).Reasons, "; ")
	return nil, refusal.Err.WithHint("Ask an administrator.")
}

func (r *request) decideWeb(req api.WebRequest) (pass api.WebPass, _ error) {
	var opened string // a function that is new to this launch
	r.detail["method"], r.detail["url"] = plain.Clip(req.Method, 16), plain.Clip(req.Path, 1024)
	err := r.withKey(identityKeyPlace, func(c *call, seed []byte) error {
		site, err := siteOf(c.launched.App)
		if err != nil {
			return err
		}
		path, err := decision.PagePath(req)
		if err != nil {
			return err
		}
		// A module's outage is not a refusal, which would also cut open WebSockets.
		n, err := c.permitPage(c.launched, site, path, api.Unavailable)
		if err != nil {
			return cmp.Or(decision.NoIcon(req, err), err)
		}
		if decision.FirstVisit(n, c.running.Path, c.running.Opened) {
			opened = n.Path
		}
		who := decision.Whoami(c.subject, n, nil, c.facts())
		err = c.signIdentity(&who, seed)
		pass.Identity = who.Identity
		return err
	})
	if err != nil || opened == "" {
		return pass, err
	}
	return pass, r.update(func(c *call) error {
		if l := c.running; !slices.Contains(l.Opened, opened) { // unless another request was quicker
			l.Opened = append(l.Opened, opened)
			launchTable.put(c.records, l.ID, l)
			record := l.about("web.open", c.session)
			record.Path = opened
			c.record(record, c.detail)
		}
		return nil
	})
}
