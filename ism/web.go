package ism

import (
	"maps"
	"slices"
	"strings"

	"github.com/icp/icp/internal/policy"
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
	nodes := launched.Pages().Governing(path)
	if len(nodes) == 0 {
		return nil, api.Errorf(api.Denied, "%.200s is no part of %s", path, app.Name).
			WithHint("It lies outside the application's url, and no function's href covers it.")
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
	for _, n := range nodes {
		switch {
		case !c.subject.Permits(n, c.facts()):
			c.entry.Path, c.detail["reason"] = n.Path, strings.Join(c.subject.Decide(n, c.facts()).Reasons, "; ")
			return nil, api.Errorf(api.Denied, "%s may not use %s, to which %.200s belongs", c.account.Name, n.Path, path).WithHint("Ask an administrator.")
		case n.Guarded() && !launched.Unlocks(n):
			c.entry.Path = n.Path
			return nil, api.Errorf(api.Denied, "%s needs a password or an approval first", n.Path).WithHint("Launch it from the panel's menu.")
		}
	}
	return nodes[0], nil
}

func (r *request) decideWeb(req api.WebRequest) (pass api.WebPass, _ error) {
	var opened string // a function that is new to this launch
	r.detail["method"], r.detail["url"] = plain.Clip(req.Method, 16), plain.Clip(req.Path, 1024)
	err := r.withKey(identityKeyPlace, func(c *call, seed []byte) error {
		site, err := siteOf(c.launched.App)
		if err != nil {
			return err
		}
		path, err := webpath.Parse(req.Path)
		if err != nil || path.String() != req.Path {
			return api.Errorf(api.Invalid, "the path %.200q is not normalised", req.Path).At("path")
		}
		// A module's outage is not a refusal, which would also cut open WebSockets.
		n, err := c.permitPage(c.launched, site, path, api.Unavailable)
		if api.Is(err, api.Denied) && req.Path == "/favicon.ico" {
			return api.Errorf(api.NotFound, "there is no icon") // browsers ask unbidden, so it is not recorded
		} else if err != nil {
			return err
		}
		if n.Path != c.running.Path && n.Function != nil && !slices.Contains(c.running.Opened, n.Path) {
			opened = n.Path
		}
		who := c.asker(n)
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
