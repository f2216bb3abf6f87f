// Package gateway stands between a browser and a web application for the
// length of one launch. It listens on loopback, admits the browser that brings
// its one-time ticket, has each request decided, and adds the credentials that
// the browser must never see.
// Of this project, it may import ism/api and internal/policy/webpath.
package gateway

import (
	"context"
	"crypto/rand"
	"errors"
	"io"
	"log"
	"net"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/icp/icp/internal/policy/webpath"
	"github.com/icp/icp/ism/api"
)

// Options describe a launch's gateway.
type Options struct {
	Title  string // of the application, for the gateway's own pages
	Origin string // the application's scheme and host
	Start  string // the first page: a path, with any query
	// Header is added to every request, in place of the browser's own.
	Header http.Header
	// Secrets are kept out of all that the browser gets.
	Secrets []string
	// Decide returns the signed identity if the user may request the path. It is
	// asked again each Recheck for as long as a request or a WebSocket lasts.
	Decide  func(ctx context.Context, method, path string) (identity string, err error)
	Recheck time.Duration
	Now     func() time.Time
	// Sign serves a page's request for its user's signature. It is optional.
	Sign http.HandlerFunc
}

// A Gateway serves one launch until Close.
type Gateway struct {
	Options
	upstream  *url.URL
	transport *http.Transport
	server    *http.Server
	cancel    context.CancelFunc // ends every request, and with it every WebSocket
	serving   sync.WaitGroup
	signing   sync.RWMutex // each request for a signature holds it for reading
	auth      ticketAuth
	cookies   *cookies
	accepted  atomic.Bool // the application has served a request with the stored credentials
}

// Open starts a gateway on a free port.
func Open(o Options) (*Gateway, error) {
	upstream, err := url.Parse(o.Origin)
	if err != nil {
		return nil, err
	}
	listeners, err := listen()
	if err != nil {
		return nil, api.NewError(api.Failed, "launcher.gateway_cannot_listen_workstation", "the gateway cannot listen on this workstation: %v", err)
	}
	ctx, cancel := context.WithCancel(context.Background())
	g := &Gateway{Options: o, upstream: upstream, cancel: cancel, cookies: newCookies()}
	g.auth.open(listeners[0].Addr().String(), strings.ToLower(rand.Text()), o.Now)
	// No proxy from the environment: it would be shown the credentials.
	g.transport = &http.Transport{
		DialContext:         (&net.Dialer{Timeout: 10 * time.Second}).DialContext,
		TLSHandshakeTimeout: 10 * time.Second, MaxIdleConnsPerHost: 8, IdleConnTimeout: time.Minute,
	}
	g.server = &http.Server{
		Handler: http.HandlerFunc(g.serve), BaseContext: func(net.Listener) context.Context { return ctx },
		ReadHeaderTimeout: 15 * time.Second, IdleTimeout: 2 * time.Minute, MaxHeaderBytes: 64 << 10,
		DisableGeneralOptionsHandler: true, ErrorLog: silent(),
	}
	for _, l := range listeners {
		g.serving.Go(func() { _ = g.server.Serve(l) }) // it returns at Close
	}
	return g, nil
}

// silent keeps net/http from writing over the panel.
func silent() *log.Logger { return log.New(io.Discard, "", 0) }

// listen takes one port on both loopback addresses. A browser tries ::1 first
// for a name under localhost, so nobody else may have the port there.
func listen() ([]net.Listener, error) {
	for range 20 {
		v4, err := net.Listen("tcp4", "127.0.0.1:0")
		if err != nil {
			return nil, err
		}
		_, port, _ := net.SplitHostPort(v4.Addr().String())
		if v6, err := net.Listen("tcp6", "[::1]:"+port); err == nil {
			return []net.Listener{v4, v6}, nil
		}
		probe, err := net.Listen("tcp6", "[::1]:0")
		if err != nil {
			return []net.Listener{v4}, nil //nolint:nilerr // this machine has no IPv6
		}
		probe.Close()
		v4.Close()
	}
	return nil, errors.New("no port is free on both 127.0.0.1 and ::1")
}

// Link returns an address that lets one browser in, once, within TicketLifetime.
func (g *Gateway) Link() string { return g.auth.link(g.auth.shared) }

// Close ends all that is under way and frees the port.
func (g *Gateway) Close() {
	g.cancel()
	_ = g.server.Close() // an error is of a listener that is closed all the same
	g.serving.Wait()
	g.signing.Lock() // prompts are withdrawn before the launch's exit is reported
	defer g.signing.Unlock()
	g.transport.CloseIdleConnections()
}

func (g *Gateway) serve(w http.ResponseWriter, r *http.Request) {
	switch {
	case !g.auth.answersTo(r.Host) || r.URL.IsAbs():
		// Not even the title: this may be a foreign page whose name resolves to loopback.
		http.Error(w, "This gateway does not answer to that name.", http.StatusMisdirectedRequest)
	case !isForwardable(r):
		g.page(w, http.StatusMethodNotAllowed, "The gateway does not pass this kind of request.", "")
	case r.URL.Path == enterPath:
		g.enter(w, r)
	case g.isCrossOrigin(r):
		g.page(w, http.StatusForbidden, "Another site sent this request, so it was not passed on.", "Open the application from the panel.")
	case !g.auth.admits(r):
		g.page(w, http.StatusForbidden, "This browser has not been let in.", "Open the application from the panel.")
	case r.URL.Path == signPath && g.Sign != nil:
		g.signing.RLock()
		defer g.signing.RUnlock()
		w.Header().Set("Cache-Control", "no-store")
		g.Sign(w, r)
	default:
		g.decideAndForward(w, r)
	}
}

// isForwardable refuses methods that would echo the credentials, and tunnels in which
// further requests would go unchecked.
func isForwardable(r *http.Request) bool {
	switch strings.ToUpper(r.Method) {
	case http.MethodTrace, "TRACK", http.MethodConnect:
		return false
	}
	upgrade := r.Header.Values("Upgrade")
	return len(upgrade) == 0 || len(upgrade) == 1 && strings.EqualFold(upgrade[0], "websocket")
}

// isCrossOrigin reports whether another origin made the browser send r. To cookies,
// every port of 127.0.0.1 is the same site, so SameSite alone would not do.
func (g *Gateway) isCrossOrigin(r *http.Request) bool {
	site := r.Header.Get("Sec-Fetch-Site")
	for _, origin := range r.Header.Values("Origin") {
		if origin != "http://"+r.Host && (origin != "null" || site != "same-origin") {
			return true
		}
	}
	// The link itself may have been clicked on a page, such as a web terminal.
	start, _, _ := strings.Cut(g.Start, "#")
	arriving := r.Method == http.MethodGet && r.RequestURI == start && r.Header.Get("Sec-Fetch-Dest") == "document"
	return site != "" && site != "same-origin" && site != "none" && !arriving
}

// decideAndForward sends r on if the ISM permits it, and for as long as it does.
func (g *Gateway) decideAndForward(w http.ResponseWriter, r *http.Request) {
	sent, _, _ := strings.Cut(r.RequestURI, "?")
	path, err := webpath.Parse(sent)
	if err != nil {
		g.page(w, http.StatusBadRequest, "The address was refused: its path "+err.Error()+".", "")
		return
	}
	ctx, cancel := context.WithCancel(r.Context())
	defer cancel()
	method, checked := r.Method, path.String()
	identity, err := g.Decide(ctx, method, checked)
	if err != nil {
		g.refuse(w, err)
		return
	}
	go func() {
		for tick := time.Tick(g.Recheck); ; {
			select {
			case <-ctx.Done():
				return
			case <-tick:
			}
			// As with a running program, only a refusal from the ISM ends it. An outage does not.
			if _, err := g.Decide(ctx, method, checked); isRefusal(err) {
				cancel()
			}
		}
	}()
	g.forward(w, r.WithContext(ctx), checked, identity)
}

func isRefusal(err error) bool { return api.Is(err, api.Denied) || api.Is(err, api.NotSignedIn) }
