package gateway

import (
	"cmp"
	"net/http"
	"net/http/httptrace"
	"net/http/httputil"
	"net/url"
	"slices"
	"strings"
	"sync/atomic"
)

// IdentityHeader carries the signed identity to the application.
const IdentityHeader = "X-Icp-Identity"

// An exchange is one permitted request with its response.
type exchange struct {
	*Gateway
	own      string // the gateway's origin, as this browser knows it
	target   *url.URL
	identity string
	// inHandshake is set from the start of a TLS handshake until it succeeds.
	inHandshake *atomic.Bool
}

func (g *Gateway) forward(w http.ResponseWriter, r *http.Request, checked, identity string) {
	target := *g.upstream
	target.Path, _ = url.PathUnescape(checked) // it was encoded here
	target.RawPath, target.RawQuery = checked, r.URL.RawQuery
	x := exchange{g, "http://" + r.Host, &target, identity, new(atomic.Bool)}
	proxy := httputil.ReverseProxy{
		Rewrite: x.rewrite, ModifyResponse: x.rewriteResponse, ErrorHandler: x.fail, Transport: g.transport, ErrorLog: g.server.ErrorLog,
	}
	ctx := httptrace.WithClientTrace(r.Context(), &httptrace.ClientTrace{
		TLSHandshakeStart: func() { x.inHandshake.Store(true) },
		GotConn:           func(httptrace.GotConnInfo) { x.inHandshake.Store(false) },
	})
	proxy.ServeHTTP(finalOnly{w}, r.WithContext(ctx))
}

// finalOnly drops interim responses, whose headers the proxy copies unamended.
type finalOnly struct{ http.ResponseWriter }

func (w finalOnly) Unwrap() http.ResponseWriter { return w.ResponseWriter }

func (w finalOnly) WriteHeader(status int) {
	if status >= http.StatusOK {
		w.ResponseWriter.WriteHeader(status)
	}
}

func (x exchange) rewrite(p *httputil.ProxyRequest) {
	out := p.Out
	out.URL, out.Host, out.Trailer = x.target, "", nil
	for name := range out.Header {
		if forgeable(name) {
			delete(out.Header, name)
		}
	}
	// The transport then asks for gzip and unpacks it, so that a body can be searched.
	out.Header.Del("Accept-Encoding")
	if out.Header.Get("Origin") != "" {
		out.Header.Set("Origin", x.Origin)
	}
	if page, ours := strings.CutPrefix(out.Header.Get("Referer"), x.own+"/"); ours {
		out.Header.Set("Referer", x.Origin+"/"+page)
	} else {
		out.Header.Del("Referer")
	}
	x.cookies.send(out, p.In.Host == x.auth.private)
	for name, values := range x.Header {
		if name == "Cookie" {
			values = []string{strings.Join(slices.Concat(values, out.Header[name]), "; ")}
		}
		out.Header[name] = values
	}
	if x.identity != "" { // there is none in an outage
		out.Header.Set(IdentityHeader, x.identity)
	}
}

// forgeable reports whether a server might trust a header as a proxy's
// statement of who asks, or for what. Many read X_User or X.User as X-User, so
// no name with such a character passes.
func forgeable(name string) bool {
	name = strings.ToLower(name)
	if strings.Trim(name, "abcdefghijklmnopqrstuvwxyz0123456789-") != "" {
		return true
	}
	return slices.ContainsFunc([]string{
		"x-icp-", "forwarded", "x-forwarded", "x-original-", "x-rewrite-", "x-real-ip", "x-client-ip", "true-client-ip", "x-host",
		"remote-", "x-remote-", "x-auth-request-", "x-webauth-", "x-http-method", "x-method-override", "proxy",
	}, func(start string) bool { return strings.HasPrefix(name, start) })
}

func (x exchange) rewriteResponse(resp *http.Response) error {
	h, failed := resp.Header, resp.StatusCode >= http.StatusBadRequest
	if x.Header.Get("Authorization") != "" {
		if err := x.checkChallenges(resp); err != nil {
			return err
		}
	}
	if failed && !searchable(h) {
		return errUnreadable
	}
	x.cookies.receive(x.target, h)
	for _, name := range []string{"Location", "Content-Location"} {
		if address := h.Get(name); address != "" {
			h.Set(name, x.throughGateway(address))
		}
	}
	if wait, address, found := strings.Cut(h.Get("Refresh"), "="); found {
		h.Set("Refresh", wait+"="+x.throughGateway(strings.Trim(address, `"' `)))
	}
	h.Del("Strict-Transport-Security")
	h.Del("Alt-Svc")
	if !strings.Contains(strings.Join(h.Values("Cache-Control"), ","), "no-store") {
		h.Set("Cache-Control", "private, no-cache") // so that a page from the cache is decided too
	}
	if h.Get("Referrer-Policy") != "no-referrer" {
		h.Set("Referrer-Policy", "same-origin") // the private host's name is for nobody else
	}
	secrets := secretsToMask(append(slices.Clip(x.Secrets), x.identity), failed)
	secrets.maskHeader(h)
	if resp.StatusCode != http.StatusSwitchingProtocols {
		resp.Body = &maskedBody{secrets: secrets, source: resp.Body, atEnd: func() { secrets.maskHeader(resp.Trailer) }}
	}
	return nil
}

// throughGateway turns an address on the application's server into one on the
// gateway. A server behind another proxy often has its own scheme wrong.
func (x exchange) throughGateway(address string) string {
	u, err := url.Parse(address)
	if err != nil || !strings.EqualFold(u.Hostname(), x.upstream.Hostname()) || nonDefaultPort(u) != nonDefaultPort(x.upstream) {
		return address
	}
	u.Scheme, u.User, u.Host, u.Path = "http", nil, strings.TrimPrefix(x.own, "http://"), cmp.Or(u.Path, "/")
	return u.String()
}

func nonDefaultPort(u *url.URL) string {
	if port := u.Port(); port != "80" && port != "443" {
		return port
	}
	return ""
}
