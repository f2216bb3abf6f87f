// Package hosturl reads the addresses of other machines, as people type them.
// It imports nothing of this project.
package hosturl

import (
	"net/url"
	"slices"
	"strings"
)

// Parse reads a URL with one of the schemes and a host that can be dialled.
// url.Parse alone lets a stray bracket or colon pass as part of a name.
func Parse(text string, schemes ...string) (_ *url.URL, ok bool) {
	u, err := url.Parse(text)
	if err != nil || !slices.Contains(schemes, u.Scheme) {
		return nil, false
	}
	name, bracketed := u.Hostname(), strings.HasPrefix(u.Host, "[")
	if name == "" || strings.ContainsAny(name, "[]") || strings.Contains(name, ":") && !bracketed {
		return nil, false
	}
	return u, true
}
