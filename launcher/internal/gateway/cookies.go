package gateway

import (
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"slices"
	"strings"
	"sync"
	"time"
)

// cookies are the application's. An HttpOnly cookie would let the user bypass
// the gateway, so it stays here and ends with the launch. The
// others go to the browser, for its present session.
type cookies struct {
	kept  *cookiejar.Jar
	given sync.Map // the names of those that went to the browser
}

func newCookies() *cookies {
	jar, _ := cookiejar.New(nil) // it never fails
	return &cookies{kept: jar}
}

// blank is what a browser trims from a cookie's name and value.
const blank = " \t"

// parseSetCookie takes the name and the value as a browser does. net/http refuses
// many that applications use, such as JSON, so it reads only the attributes.
func parseSetCookie(line string) (_ *http.Cookie, ok bool) {
	first, attributes, _ := strings.Cut(line, ";")
	cookie, err := http.ParseSetCookie("name=;" + attributes)
	if err != nil {
		return nil, false
	}
	cookie.Name, cookie.Value = splitPair(first)
	if cookie.Expires.IsZero() { // old servers write the year with two digits
		cookie.Expires, _ = time.Parse("02-Jan-06 15:04:05 MST", cookie.RawExpires[strings.IndexByte(cookie.RawExpires, ' ')+1:])
	}
	return cookie, pairOf(cookie) != ""
}

// splitPair takes text with no equals sign for the value of a cookie with no name.
func splitPair(pair string) (name, value string) {
	name, value, found := strings.Cut(pair, "=")
	if !found {
		name, value = "", pair
	}
	return strings.Trim(name, blank), strings.Trim(value, blank)
}

// pairOf returns a cookie as a browser sends it.
func pairOf(cookie *http.Cookie) string {
	if cookie.Name == "" {
		return cookie.Value
	}
	return cookie.Name + "=" + cookie.Value
}

func (c *cookies) receive(from *url.URL, h http.Header) {
	lines := h.Values("Set-Cookie")
	h.Del("Set-Cookie")
	for _, line := range lines {
		cookie, ok := parseSetCookie(line)
		if !ok || strings.HasPrefix(pairOf(cookie), cookiePrefix) {
			continue
		}
		kept := &http.Cookie{Name: cookie.Name, Value: cookie.Value, Path: cookie.Path, MaxAge: cookie.MaxAge, Expires: cookie.Expires}
		if decoded, err := url.PathUnescape(kept.Path); err == nil {
			kept.Path = decoded // the jar compares it with a request's decoded path
		}
		if !cookie.HttpOnly {
			kept.MaxAge = -1 // a cookie is often deleted without the attributes that it was set with
			c.given.Store(cookie.Name, true)
			h.Add("Set-Cookie", forBrowser(cookie))
		}
		c.kept.SetCookies(from, []*http.Cookie{kept})
	}
}

func forBrowser(cookie *http.Cookie) string {
	line := pairOf(cookie)
	if cookie.Path != "" {
		line += "; Path=" + cookie.Path
	}
	if cookie.MaxAge < 0 || cookie.MaxAge == 0 && !cookie.Expires.IsZero() && cookie.Expires.Before(time.Now()) {
		line += "; Max-Age=0"
	}
	// A browser takes these names only as Secure, which it allows on loopback.
	if name := strings.ToLower(cookie.Name); strings.HasPrefix(name, "__host-") || strings.HasPrefix(name, "__secure-") {
		line += "; Secure"
	}
	return line + "; SameSite=Lax"
}

// send gives the request only the application's cookies. At the shared address
// the browser also brings those of every other server on the workstation.
func (c *cookies) send(out *http.Request, privateHost bool) {
	kept := c.kept.Cookies(out.URL)
	var pairs []string
	for _, cookie := range kept {
		pairs = append(pairs, pairOf(cookie))
	}
	for pair := range strings.SplitSeq(strings.Join(out.Header.Values("Cookie"), ";"), ";") {
		pair = strings.Trim(pair, blank)
		name, _ := splitPair(pair)
		_, given := c.given.Load(name)
		shadows := slices.ContainsFunc(kept, func(k *http.Cookie) bool { return k.Name == name })
		if (given || privateHost) && pair != "" && !shadows && !strings.HasPrefix(pair, cookiePrefix) {
			pairs = append(pairs, pair)
		}
	}
	out.Header.Del("Cookie")
	if len(pairs) > 0 {
		out.Header.Set("Cookie", strings.Join(pairs, "; "))
	}
}
