package policy

import (
	"maps"
	"slices"
	"strings"

	"golang.org/x/net/http/httpguts"

	"github.com/icp/icp/internal/policy/placeholder"
	"github.com/icp/icp/internal/policy/webpath"
	"github.com/icp/icp/ism/api"
)

const maxHeaders = 32

// web checks the keys of a web application. Any other may keep a url and
// hrefs, as an imported menu does, but no credentials that would go unused.
func (c *appCheck) web(app *api.App) {
	if app.Mode != api.Web {
		if len(app.Headers) > 0 || app.BasicAuth != "" {
			c.fail(api.NewError(api.Invalid, "policy.headers_basic_auth_web_application", "headers and basic_auth are for a web application").
				WithHint(`Set mode = "web".`), "mode")
		}
		return
	}
	c.headers(app)
	if app.URL == "" {
		return
	}
	site, err := webpath.ParseSite(app.URL)
	if err != nil {
		c.fail(api.NewError(api.Invalid, "policy.url_wrong", "the url %v", err), "url")
		return
	}
	taken := map[string]string{}
	for _, f := range app.Functions {
		if f.Href == "" {
			continue
		}
		page, err := site.Page(f.Href)
		if err != nil {
			c.fail(api.NewError(api.Invalid, "policy.href_wrong", "the href %.200q %v", f.Href, err), "functions", f.Path, "href")
		} else if other := taken[page.Path.Key()]; other != "" {
			c.fail(api.NewError(api.Invalid, "policy.same_path_href",
				"%s and %s have the same path in their href, so the gateway cannot tell them apart", other, f.Path).
				WithHint("It decides by the path alone, and not by the query. Keep one of them."), "functions", f.Path, "href")
		}
		taken[page.Path.Key()] = f.Path
	}
}

func (c *appCheck) headers(app *api.App) {
	if len(app.Headers) > maxHeaders {
		c.fail(api.NewError(api.Invalid, "policy.more_than_headers", "there are more than %d headers", maxHeaders), "headers")
	}
	seen := map[string]bool{"authorization": app.BasicAuth != ""}
	for _, name := range slices.Sorted(maps.Keys(app.Headers)) {
		switch key := strings.ToLower(name); {
		case !httpguts.ValidHeaderFieldName(name):
			c.fail(api.NewError(api.Invalid, "policy.cannot_name_header", "%.64q cannot name a header", name), "headers", name)
		case strings.HasPrefix(key, "x-icp-"), slices.Contains([]string{
			"host", "connection", "upgrade", "te", "trailer", "keep-alive", "transfer-encoding", "content-length", "accept-encoding",
		}, key):
			c.fail(api.NewError(api.Invalid, "policy.header_gateway_own", "the header %s is the gateway's own", name), "headers", name)
		case seen[key]:
			c.fail(api.NewError(api.Invalid, "policy.header_set_twice",
				"the header %s is set twice, by another spelling or by basic_auth", name), "headers", name)
		default:
			seen[key] = true
		}
		c.headerValue(app.Headers[name], "headers", name)
	}
	if app.BasicAuth != "" && !c.headerValue(app.BasicAuth, "basic_auth") {
		c.fail(api.NewError(api.Invalid, "policy.basic_auth_takes_password_stored", "basic_auth takes its password from a stored value").
			WithHint(`Write "NAME:{{secret:password}}", and store that with icp config set.`), "basic_auth")
	}
}

func (c *appCheck) headerValue(text string, keys ...string) (secret bool) {
	c.text(text, true, keys...)
	if !httpguts.ValidHeaderFieldValue(text) {
		c.fail(api.NewError(api.Invalid, "policy.header_cannot_hold_line_break",
			"a header cannot hold a line break or another control character"), keys...)
	}
	refs, _ := placeholder.Refs(text) // text has reported it
	for _, ref := range refs {
		secret = secret || ref.Kind == placeholder.Secret
		if ref.Kind == placeholder.File {
			c.fail(api.NewError(api.Invalid, "policy.header_cannot_refer_file", "a header cannot refer to a file").
				WithHint("Write {{secret:%s}}.", ref.Name), keys...)
		}
	}
	return secret
}

// Pages are the nodes of a web application that have an href.
type Pages struct {
	nodes []*Node
	hrefs []webpath.Path
}

// PagesOf returns the pages among nodes. The application's own is its url.
func PagesOf(site webpath.Site, nodes []*Node) (pages Pages) {
	for _, n := range nodes {
		page, err := site.Home, error(nil)
		if n.Function != nil {
			page, err = site.Page(n.Function.Href)
		}
		if err == nil && (n.Function == nil || n.Function.Href != "") {
			pages.nodes, pages.hrefs = append(pages.nodes, n), append(pages.hrefs, page.Path)
		}
	}
	return pages
}

// Pages returns the pages of the web application that n belongs to.
func (n *Node) Pages() Pages { return n.pages() }

func pagesOfTree(app *api.App, tree []*Node) Pages {
	site, err := webpath.ParseSite(app.URL)
	if err != nil {
		return Pages{}
	}
	return PagesOf(site, tree)
}

// Governing returns the nodes that must all permit a request for path. With
// none, the path is no part of the application.
func (p Pages) Governing(path webpath.Path) (nodes []*Node) {
	found := webpath.Governing(path, p.hrefs)
	for _, i := range found {
		// A function whose href is the application's url takes its place.
		displaced := p.nodes[i].Function == nil && slices.ContainsFunc(found, func(j int) bool {
			return j != i && p.hrefs[j].Covers(p.hrefs[i])
		})
		if !displaced {
			nodes = append(nodes, p.nodes[i])
		}
	}
	return nodes
}
