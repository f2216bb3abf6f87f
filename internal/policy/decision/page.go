package decision

import (
	"slices"

	"github.com/icp/icp/internal/policy"
	"github.com/icp/icp/internal/policy/webpath"
	"github.com/icp/icp/ism/api"
)

// SiteOf returns the site of a web application.
func SiteOf(app *api.App) (webpath.Site, error) {
	site, err := webpath.ParseSite(app.URL)
	if err != nil || app.Mode != api.Web {
		return site, api.NewError(api.Invalid, "launches.no_url_open", "%s has no url to open", app.Name).
			WithHint("An administrator can give it one, in the panel or in apps.toml.")
	}
	return site, nil
}

// FirstPage returns where a launch of the web node n starts. The launch must be refused if that page would be,
// so that no stored value is released to a gateway that has nothing to show.
func FirstPage(n *policy.Node) (site webpath.Site, start webpath.Page, err error) {
	site, err = SiteOf(n.App)
	if err != nil || n.Function == nil || n.Function.Href == "" {
		return site, site.Home, err
	}
	if start, err = site.Page(n.Function.Href); err != nil {
		return site, start, api.NewError(api.Invalid, "launches.href_wrong", "the href of %s %v", n.Path, err)
	}
	return site, start, nil
}

// PagePath returns the path of a gateway's request. It must be normalised
// already, so that the path that is checked is the path that is sent.
func PagePath(req api.WebRequest) (webpath.Path, error) {
	path, err := webpath.Parse(req.Path)
	if err != nil || path.String() != req.Path {
		return path, api.NewError(api.Invalid, "launches.path_not_normalised", "the path %.200q is not normalised", req.Path).At("path")
	}
	return path, nil
}

// PageNodes returns the nodes that must all permit a request for path. The path
// belongs to the first. It refuses a path outside the application of launched.
func PageNodes(launched *policy.Node, path webpath.Path) ([]*policy.Node, *api.Error) {
	nodes := launched.Pages().Governing(path)
	if len(nodes) == 0 {
		return nil, api.NewError(api.Denied, "launches.page_outside_app", "%.200s is no part of %s", path, launched.App.Name)
	}
	return nodes, nil
}

// A PageRefusal says why a web request may not pass.
type PageRefusal struct {
	Node *policy.Node // the first that refuses
	// Guarded is set if the user may use Node, but the launch has not met its safeguards.
	Guarded bool
	Err     *api.Error // has no hint
}

// Page returns nil if all of nodes let s request path through a launch of launched.
func Page(s *policy.Subject, launched *policy.Node, nodes []*policy.Node, path webpath.Path, facts policy.Facts) *PageRefusal {
	for _, n := range nodes {
		if permitted := s.Permits(n, facts); !permitted || n.Guarded() && !launched.Unlocks(n) {
			err := api.NewError(api.Denied, "launches.may_not_use", "%s may not use %s, to which %.200s belongs", s.User.Name, n.Path, path)
			return &PageRefusal{Node: n, Guarded: permitted, Err: err}
		}
	}
	return nil
}

// NoIcon returns the answer to give if err denies a request for the site's icon,
// and otherwise nil. Browsers ask for the icon by themselves, so that is not recorded.
func NoIcon(req api.WebRequest, err error) error {
	if api.Is(err, api.Denied) && req.Path == "/favicon.ico" {
		return api.NewError(api.NotFound, "launches.no_icon", "there is no icon")
	}
	return nil
}

// FirstVisit reports whether a request for page must be recorded. That is so
// once for each function other than the launched one. Opened are those recorded so far.
func FirstVisit(page *policy.Node, launchedPath string, opened []string) bool {
	return page.Function != nil && page.Path != launchedPath && !slices.Contains(opened, page.Path)
}
