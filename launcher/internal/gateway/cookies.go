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

func (c *cookies) receive(from *url.URL, h http.Header) {
	lines := h.Values("Set-Cookie")
	h.Del("Set-Cookie")
	for _, line := range lines {
		cookie, err := http.ParseSetCookie(line)
		if err != nil || strings.HasPrefix(cookie.Name, cookiePrefix) {
			continue
		}
		cookie.Domain, cookie.Secure, cookie.Partitioned = "", false, false
		if cookie.HttpOnly {
			c.kept.SetCookies(from, []*http.Cookie{cookie})
			continue
		}
		// A cookie is often deleted without the attributes that it was set with.
		c.kept.SetCookies(from, []*http.Cookie{{Name: cookie.Name, Path: cookie.Path, MaxAge: -1}})
		c.given.Store(cookie.Name, true)
		h.Add("Set-Cookie", forBrowser(cookie))
	}
}

func forBrowser(cookie *http.Cookie) string {
	if cookie.MaxAge == 0 && !cookie.Expires.IsZero() && cookie.Expires.Before(time.Now()) {
		cookie.MaxAge = -1
	}
	cookie.MaxAge, cookie.Expires, cookie.SameSite = min(cookie.MaxAge, 0), time.Time{}, http.SameSiteLaxMode
	// A browser takes these names only as Secure, which it allows on loopback.
	cookie.Secure = strings.HasPrefix(cookie.Name, "__Host-") || strings.HasPrefix(cookie.Name, "__Secure-")
	return cookie.String()
}

// send gives the request only the application's cookies. At the shared address
// the browser also brings those of every other server on the workstation.
func (c *cookies) send(out *http.Request, privateHost bool) {
	kept := c.kept.Cookies(out.URL)
	var pairs []string
	for _, cookie := range kept {
		pairs = append(pairs, cookie.String())
	}
	for pair := range strings.SplitSeq(strings.Join(out.Header.Values("Cookie"), ";"), ";") {
		pair = strings.TrimSpace(pair)
		name, _, _ := strings.Cut(pair, "=")
		_, given := c.given.Load(name)
		shadows := slices.ContainsFunc(kept, func(k *http.Cookie) bool { return k.Name == name })
		if (given || privateHost) && pair != "" && !shadows && !strings.HasPrefix(name, cookiePrefix) {
			pairs = append(pairs, pair)
		}
	}
	out.Header.Del("Cookie")
	if len(pairs) > 0 {
		out.Header.Set("Cookie", strings.Join(pairs, "; "))
	}
}
