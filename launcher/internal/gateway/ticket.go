package gateway

import (
	"crypto/rand"
	"crypto/sha256"
	"crypto/subtle"
	"maps"
	"net"
	"net/http"
	"slices"
	"strings"
	"sync"
	"time"
)

const (
	// TicketLifetime is how long a link waits to be opened.
	TicketLifetime = 5 * time.Minute

	enterPath    = "/.icp/enter"
	signPath     = "/.icp/sign"
	cookiePrefix = "icp_gateway_"
)

// A ticketAuth turns tickets into cookies.
//
// Cookies do not depend on the port, so one for 127.0.0.1 goes to every server on
// the workstation that the browser visits. Browsers that resolve names under
// localhost by themselves are therefore sent on to a host whose name is random
// and known to nobody else. Other clients stay at the shared address.
type ticketAuth struct {
	shared, private string // hosts, with the port
	cookie          string
	cookieValues    map[string]string // the cookie's value, by host
	now             func() time.Time

	mu      sync.Mutex
	tickets map[[sha256.Size]byte]time.Time // when each runs out, by the digest of its host and text
}

func (a *ticketAuth) open(address, name string, now func() time.Time) {
	_, port, _ := net.SplitHostPort(address)
	a.shared, a.private, a.cookie, a.now = address, name+".localhost:"+port, cookiePrefix+port, now
	a.cookieValues = map[string]string{a.shared: rand.Text(), a.private: rand.Text()}
	a.tickets = map[[sha256.Size]byte]time.Time{}
}

func (a *ticketAuth) answersTo(host string) bool { return host == a.shared || host == a.private }

func (a *ticketAuth) link(host string) string {
	ticket, now := rand.Text(), a.now()
	a.mu.Lock()
	defer a.mu.Unlock()
	maps.DeleteFunc(a.tickets, func(_ [sha256.Size]byte, ends time.Time) bool { return !now.Before(ends) })
	a.tickets[sha256.Sum256([]byte(host+"/"+ticket))] = now.Add(TicketLifetime)
	return "http://" + host + enterPath + "?ticket=" + ticket
}

// take uses a ticket up, and reports whether it was good.
func (a *ticketAuth) take(host, ticket string) bool {
	key := sha256.Sum256([]byte(host + "/" + ticket))
	a.mu.Lock()
	defer a.mu.Unlock()
	ends := a.tickets[key]
	delete(a.tickets, key)
	return a.now().Before(ends)
}

func (a *ticketAuth) admits(r *http.Request) bool {
	return slices.ContainsFunc(r.CookiesNamed(a.cookie), func(c *http.Cookie) bool {
		return subtle.ConstantTimeCompare([]byte(c.Value), []byte(a.cookieValues[r.Host])) == 1
	})
}

// resolvesLocalhost recognises the browsers that resolve names under localhost
// by themselves. Safari asks the system, which may not know them.
func resolvesLocalhost(userAgent string) bool {
	return strings.Contains(userAgent, "Chrome/") || strings.Contains(userAgent, "Firefox/")
}

func (g *Gateway) enter(w http.ResponseWriter, r *http.Request) {
	a, next := &g.auth, "http://"+r.Host+g.Start
	switch {
	case r.Method != http.MethodGet || r.Header.Get("Sec-Purpose") != "":
		// A prefetch must not use the ticket up.
		g.page(w, http.StatusForbidden, "The link works only when it is opened.", "")
		return
	case a.admits(r):
		a.take(r.Host, r.URL.Query().Get("ticket"))
	case !a.take(r.Host, r.URL.Query().Get("ticket")):
		g.page(w, http.StatusForbidden, "This link has been used, or is too old.",
			"Choose the application in the panel again for a new one. If you did not use it yourself, stop the application first.")
		return
	case r.Host == a.shared && resolvesLocalhost(r.UserAgent()):
		next = a.link(a.private)
	default:
		http.SetCookie(w, &http.Cookie{Name: a.cookie, Value: a.cookieValues[r.Host], Path: "/", HttpOnly: true, SameSite: http.SameSiteLaxMode})
	}
	w.Header().Set("Cache-Control", "no-store")
	w.Header().Set("Referrer-Policy", "no-referrer")
	w.Header().Set("Location", next)
	w.WriteHeader(http.StatusSeeOther)
}
