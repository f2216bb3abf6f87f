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
	// TicketLasts is how long a link waits to be opened.
	TicketLasts = 5 * time.Minute

	enterPath  = "/.icp/enter"
	signPath   = "/.icp/sign"
	passPrefix = "icp_gateway_"
)

// A door turns tickets into cookies.
//
// Cookies do not tell ports apart, so one for 127.0.0.1 goes to every server on
// the workstation that the browser visits. Browsers that resolve names under
// localhost by themselves are therefore sent on to a host whose name is random
// and known to nobody else. Other clients stay at the shared address.
type door struct {
	shared, private string // hosts, with the port
	cookie          string
	passes          map[string]string // the cookie's value, by host
	now             func() time.Time

	mu      sync.Mutex
	tickets map[[sha256.Size]byte]time.Time // when each runs out, by the digest of its host and text
}

func (d *door) open(address, name string, now func() time.Time) {
	_, port, _ := net.SplitHostPort(address)
	d.shared, d.private, d.cookie, d.now = address, name+".localhost:"+port, passPrefix+port, now
	d.passes = map[string]string{d.shared: rand.Text(), d.private: rand.Text()}
	d.tickets = map[[sha256.Size]byte]time.Time{}
}

func (d *door) answersTo(host string) bool { return host == d.shared || host == d.private }

func (d *door) link(host string) string {
	ticket, now := rand.Text(), d.now()
	d.mu.Lock()
	defer d.mu.Unlock()
	maps.DeleteFunc(d.tickets, func(_ [sha256.Size]byte, ends time.Time) bool { return !now.Before(ends) })
	d.tickets[sha256.Sum256([]byte(host+"/"+ticket))] = now.Add(TicketLasts)
	return "http://" + host + enterPath + "?ticket=" + ticket
}

// take uses a ticket up, and reports whether it was good.
func (d *door) take(host, ticket string) bool {
	key := sha256.Sum256([]byte(host + "/" + ticket))
	d.mu.Lock()
	defer d.mu.Unlock()
	ends := d.tickets[key]
	delete(d.tickets, key)
	return d.now().Before(ends)
}

func (d *door) admits(r *http.Request) bool {
	return slices.ContainsFunc(r.CookiesNamed(d.cookie), func(c *http.Cookie) bool {
		return subtle.ConstantTimeCompare([]byte(c.Value), []byte(d.passes[r.Host])) == 1
	})
}

// resolvesLocalhost knows the browsers that keep names under localhost to
// themselves. Safari asks the system, which may not know them.
func resolvesLocalhost(userAgent string) bool {
	return strings.Contains(userAgent, "Chrome/") || strings.Contains(userAgent, "Firefox/")
}

func (g *Gateway) enter(w http.ResponseWriter, r *http.Request) {
	d, next := &g.door, "http://"+r.Host+g.Start
	switch {
	case r.Method != http.MethodGet || r.Header.Get("Sec-Purpose") != "":
		// A browser that only looks ahead must not use the ticket up.
		g.page(w, http.StatusForbidden, "The link works only when it is opened.", "")
		return
	case d.admits(r):
		d.take(r.Host, r.URL.Query().Get("ticket"))
	case !d.take(r.Host, r.URL.Query().Get("ticket")):
		g.page(w, http.StatusForbidden, "This link has been used, or is too old.",
			"Choose the application in the panel again for a new one. If you did not use it yourself, stop the application first.")
		return
	case r.Host == d.shared && resolvesLocalhost(r.UserAgent()):
		next = d.link(d.private)
	default:
		http.SetCookie(w, &http.Cookie{Name: d.cookie, Value: d.passes[r.Host], Path: "/", HttpOnly: true, SameSite: http.SameSiteLaxMode})
	}
	w.Header().Set("Cache-Control", "no-store")
	w.Header().Set("Referrer-Policy", "no-referrer")
	w.Header().Set("Location", next)
	w.WriteHeader(http.StatusSeeOther)
}
