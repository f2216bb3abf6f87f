package programs_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/icp/icp/internal/outbound/module"
	"github.com/icp/icp/internal/testkit/moduletest"
	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/ism/api"
)

const ordersPolicy = `
[apps.orders]
mode = "web"
url = "https://orders.example/shop"
basic_auth = "panel:{{secret:password}}"
[apps.orders.functions]
list = { href = "orders?page=1" }
print = { href = "/shop/orders/print" }
proof = { href = "/shop/orders/print/proof" }
assets = { href = "/static", hidden = true }
[users.rep]
grants = ["orders/*"]
denies = ["orders/print"]
[users.clerk]
grants = ["orders/list"]
`

func wantPages(t *testing.T, gateway api.Client, pages map[string]bool) {
	t.Helper()
	for path, want := range pages {
		pass, err := api.WebDecide.Call(t.Context(), gateway, api.WebRequest{Method: "GET", Path: path})
		if got := err == nil && pass.Identity != ""; got != want || !want && !api.Is(err, api.Denied) {
			t.Errorf("%s: got %v, want it let through: %t", path, err, want)
		}
	}
}

func TestTheLongestHrefGovernsARequest(t *testing.T) {
	t.Parallel()
	p := planttest.New(t, ordersPolicy)
	p.Set("orders", "password", "hunter2", "")
	p.Set("orders", "unused.ini", "x", "/etc/unused.ini")
	rep := p.SignIn("rep")
	l := planttest.Do(t, rep, api.LaunchStart, api.LaunchRequest{Path: "orders/list"})
	if l.Web.Origin != "https://orders.example" || l.Web.Start != "/shop/orders?page=1" || len(l.Values) != 1 || string(l.Values[0].Data) != "hunter2" {
		t.Errorf("launched %+v with %+v", l.Web, l.Values)
	}
	gateway := api.Client{Conn: p.Conn, Token: l.Token}
	wantPages(t, gateway, map[string]bool{
		"/shop": true, "/shop/about": true, "/shop/orders/7": true, "/shop/orders/printer": true, "/static/a.css": true, "/shop/orders/print/proof/1": true,
		"/shop/orders/print": false, "/shop/orders/print/": false, "/shop/orders/print/all": false, "/shop/ORDERS/Print": false,
		"/shop/orders/print.": false, "/shop/orders/print%3Bx": false, "/shop/orders/print/PROOF": false, "/": false, "/shopping": false, "/SHOP": false,
		"/shop/orders/print.json": false, "/shop/orders.json": true,
	})
	wantPages(t, planttest.Launch(t, p.SignIn("clerk"), "orders/list"), map[string]bool{"/shop/orders": true, "/shop/about": false, "/shop/Orders": false, "/static/a.css": false})
	planttest.Refused(t, gateway, api.WebDecide, api.WebRequest{Path: "/shop/orders/x/../print"}, api.Invalid)

	wantPages(t, gateway, map[string]bool{"/shop/orders/print/1": false})
	planttest.WantText(t, p.LastEvent("web.request"), `"outcome":"denied"`, `"user":"rep"`, `"path":"orders/print"`, `"url":"/shop/orders/print/1"`, l.ID)
	refusals := len(p.Events("web.request"))
	planttest.Refused(t, gateway, api.WebDecide, api.WebRequest{Path: "/favicon.ico"}, api.NotFound)
	wantPages(t, gateway, map[string]bool{"/static/b.css": true})
	if opened := p.Events("web.open"); len(opened) != 2 || len(p.Events("web.request")) != refusals {
		t.Errorf("want one record each of assets and proof, and none of the icon; got %+v", opened)
	}

	p.Apply("[users.rep]\ndenies = ['orders/assets']")
	wantPages(t, gateway, map[string]bool{"/shop/orders/print": true, "/static/a.css": false})
	planttest.Do(t, gateway, api.LaunchExit, api.ExitRequest{Launch: l.Token})
	planttest.Refused(t, gateway, api.WebDecide, api.WebRequest{Path: "/shop"}, api.NotSignedIn)
}

func TestAWebModuleOpensOnlyThePagesThatItLists(t *testing.T) {
	t.Parallel()
	m := moduletest.New(t)
	p := planttest.New(t, strings.Replace(ordersPolicy, `basic_auth = "panel:{{secret:password}}"`, fmt.Sprintf("module = %q", m.URL), 1))
	m.Answer(module.GetAccessList, api.Fields{"ID": "invoices", "URL": "invoices"}, api.Fields{"ID": "print"}, api.Fields{"ID": "alias", "URL": "/shop/orders/print/all"})
	rep := p.SignIn("rep")
	planttest.AwaitMenu(t, rep, "orders orders/invoices* orders/alias*")
	gateway := planttest.Launch(t, rep, "orders/invoices")
	wantPages(t, gateway, map[string]bool{
		"/shop/invoices/7": true, "/static/a.css": true,
		"/shop/payments": false, "/shop/orders": false, "/shop/orders/print": false, "/shop/orders/print/all": false,
	})
	for _, foreign := range []string{"https://elsewhere.example/shop", "//elsewhere.example/shop", "/admin", "../admin", "javascript:alert(1)"} {
		m.Answer(module.GetAccessList, api.Fields{"ID": "invoices", "URL": foreign})
		planttest.WantText(t, planttest.Refused(t, rep, api.LaunchStart, api.LaunchRequest{Path: "orders/invoices"}, api.Denied).Message, "not a path within")
	}
	m.Instead(moduletest.Fail)
	planttest.Refused(t, gateway, api.WebDecide, api.WebRequest{Path: "/shop/invoices"}, api.Unavailable)
}

func TestAWebApplicationsKeysAreChecked(t *testing.T) {
	t.Parallel()
	p := planttest.New(t, "[apps.bare]\nmode = 'web'\n[users.admin]\ngrants = ['bare']")
	const web = "mode = 'web'\nurl = 'https://orders.example'\n"
	for keys, says := range map[string]string{
		"mode = 'web'\nurl = 'orders.example'":                           "not an address",
		"mode = 'web'\nurl = 'https://a:b@orders.example'":               "belong in basic_auth",
		"headers = { X-Key = 'a' }":                                      "for a web application",
		web + "headers = { 'X Key' = 'a' }":                              "cannot name a header",
		web + "headers = { x-icp-identity = 'a' }":                       "the gateway's own",
		web + `headers = { X-Key = "a\nb" }`:                             "line break",
		web + "headers = { X-Key = '{{file:a}}' }":                       "cannot refer to a file",
		web + "basic_auth = 'panel:typed'":                               "from a stored value",
		web + "functions.a.href = 'https://elsewhere.example/'":          "own server",
		web + "functions.a.href = '/a%2Fb'":                              "encoded slash",
		web + "functions = { a.href = '/i?p=1', b.href = '/I/' }":        "cannot tell them apart",
		web + "basic_auth = '{{secret:a}}'\nheaders.authorization = 'a'": "set twice",
	} {
		planttest.WantText(t, planttest.Refused(t, p.Admin, api.Apply, api.ApplyRequest{Policy: planttest.Policy(t, "[apps.orders]\n"+keys)}, api.Invalid).Message, says)
	}
	planttest.WantText(t, planttest.Refused(t, p.Admin, api.LaunchStart, api.LaunchRequest{Path: "bare"}, api.Invalid).Message, "no url")
}
