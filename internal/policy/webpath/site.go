package webpath

import (
	"errors"
	"fmt"
	"net/url"
	"strings"

	"github.com/icp/icp/internal/text/hosturl"
)

// A Page is where a launch opens.
type Page struct {
	Path Path
	rest string // the query and the fragment, with their marks
}

// String returns the page's address on its server.
func (p Page) String() string { return p.Path.String() + p.rest }

// A Site is a web application's url.
type Site struct {
	Origin string // scheme and host
	Home   Page
}

// ParseSite reads an application's url. An error completes "the url …".
func ParseSite(address string) (Site, error) {
	u, ok := hosturl.Parse(address, "http", "https")
	switch {
	case !ok:
		return Site{}, errors.New("is not an address such as https://orders.example/")
	case u.User != nil:
		return Site{}, errors.New("holds a user name or a password, which belong in basic_auth")
	}
	home, err := pageOf(u, "/")
	return Site{u.Scheme + "://" + u.Host, home}, err
}

// Page reads a function's href. One that does not start with a slash lies
// below the site's own path. An error completes "the href …".
func (s Site) Page(href string) (Page, error) {
	u, err := url.Parse(href)
	if err != nil || u.Scheme != "" || u.Host != "" || strings.HasPrefix(href, "//") {
		return Page{}, errors.New("is not a path on the application's own server, such as /orders/list")
	}
	return pageOf(u, strings.TrimSuffix(s.Home.Path.String(), "/")+"/")
}

func pageOf(u *url.URL, folder string) (page Page, err error) {
	sent := u.EscapedPath()
	if !strings.HasPrefix(sent, "/") {
		sent = folder + sent
	}
	if page.Path, err = Parse(sent); err != nil {
		return Page{}, fmt.Errorf("has a path that %w", err)
	}
	page.rest = (&url.URL{RawQuery: strings.ReplaceAll(u.RawQuery, " ", "%20"), Fragment: u.Fragment}).String()
	return page, nil
}
