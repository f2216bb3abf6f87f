// Package server answers calls to an ISM over HTTPS and Unix sockets. It owns
// the limits for each address, the server's certificate, the health and metrics
// pages, and the OpenAPI document. It imports ism and wire, and never the client.
package server

import (
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"log"
	"log/slog"
	"net"
	"net/http"
	"os"
	"strings"
	"sync"
	"time"

	"github.com/icp/icp/internal/wire"
	"github.com/icp/icp/ism"
	"github.com/icp/icp/ism/api"
)

const maxHeader = 16 << 10 // to which net/http adds 4 KiB

// Options say how to serve.
type Options struct {
	// Certificate is presented on every listener but a Unix socket.
	Certificate *Certificate
	// HomeSocket is the Unix socket that only the home's owner can use.
	HomeSocket string
	Limits     Limits
	Log        *slog.Logger
	Version    string // of icp, for the metrics and the OpenAPI document
}

// A Server answers for an ISM on any number of listeners.
type Server struct {
	ism        *ism.Server
	options    Options
	http       *http.Server
	host       string
	operations map[string]*operation
	peers      *peers
	metrics    metrics
	log        *limitedLog
	ready      readiness
	openAPI    func() []byte

	stopping context.Context
	stop     context.CancelFunc
	calls    sync.RWMutex // each call under way holds it for reading
}

// New returns a server that listens nowhere yet.
func New(s *ism.Server, o Options) *Server {
	o.Limits = o.Limits.orDefaults()
	srv := &Server{ism: s, options: o, operations: map[string]*operation{}, log: newLimitedLog(cmp.Or(o.Log, slog.Default()))}
	srv.host, _ = os.Hostname() // without a name, records simply have no station
	srv.stopping, srv.stop = context.WithCancel(context.Background())
	srv.peers = newPeers(o.Limits, srv.limited)
	srv.openAPI = sync.OnceValue(func() []byte { return OpenAPI(o.Version) })
	srv.metrics.started = time.Now()
	for _, d := range api.Declarations() {
		srv.operations[d.Name] = &operation{Declaration: d}
	}
	srv.http = &http.Server{
		Handler:        http.HandlerFunc(srv.route),
		ReadTimeout:    o.Limits.Slow,
		WriteTimeout:   o.Limits.Slow,
		IdleTimeout:    wire.IdleTimeout,
		MaxHeaderBytes: maxHeader,
		ErrorLog:       log.New(srv.log, "", 0),
		ConnContext:    withPeer,
	}
	return srv
}

// Serve answers on l until Shutdown, and then returns nil.
func (s *Server) Serve(l net.Listener) error {
	_, onSocket := l.Addr().(*net.UnixAddr)
	l = (limitedListener{l, s.peers})
	if !onSocket {
		l = tls.NewListener(l, &tls.Config{
			MinVersion: tls.VersionTLS12, NextProtos: []string{"http/1.1"},
			// The ISM checks the certificate at each call. A check in the handshake would
			// leave no record, give the station no reason, and not apply to open connections.
			ClientAuth:     tls.RequestClientCert,
			GetCertificate: func(*tls.ClientHelloInfo) (*tls.Certificate, error) { return s.options.Certificate.current(s.log), nil },
		})
	}
	if err := s.http.Serve(l); !errors.Is(err, http.ErrServerClosed) {
		return err
	}
	return nil
}

// Shutdown stops listening, ends the watches, and lets other calls
// finish until ctx ends. When it returns, no call is inside the ISM.
func (s *Server) Shutdown(ctx context.Context) error {
	s.http.RegisterOnShutdown(s.stop) // after the listeners close, so that no client connects here again
	err := s.http.Shutdown(ctx)
	s.stop()
	if err != nil {
		_ = s.http.Close()
	}
	s.calls.Lock()
	defer s.calls.Unlock()
	return err
}

func (s *Server) route(w http.ResponseWriter, r *http.Request) {
	s.calls.RLock()
	defer s.calls.RUnlock()
	name, isCall := strings.CutPrefix(r.URL.Path, wire.CallPrefix)
	var page http.HandlerFunc
	switch r.URL.Path {
	case "/healthz":
		page = s.serveHealth
	case "/readyz":
		page = s.serveReadiness
	case "/metrics":
		page = s.serveMetrics
	case keysPath:
		page = s.serveKeys
	case wire.CallPrefix + "openapi.json":
		page = func(w http.ResponseWriter, _ *http.Request) { s.send(w, http.StatusOK, wire.JSONType, s.openAPI()) }
	}
	switch {
	case s.stopping.Err() != nil:
		s.refuse(w, errStopping())
	case page != nil && (r.Method == http.MethodGet || r.Method == http.MethodHead):
		page(w, r)
	case page != nil:
		s.refuseMethod(w, "GET, HEAD")
	case !isCall:
		s.refuse(w, api.NewError(api.NotFound, "server.ism_no_page", "this is an ISM, and it has no such page").
			WithHint("Its routes are in /v1/openapi.json."))
	case r.Method != http.MethodPost:
		s.refuseMethod(w, http.MethodPost)
	default:
		s.serveCall(w, r, name)
	}
}

func errStopping() *api.Error {
	return api.NewError(api.Unavailable, "server.server_stopping", "the server is stopping").WithHint("Try again in a moment.")
}

// origin is the server's view of a caller. No header affects it.
func (s *Server) origin(r *http.Request) ism.Origin {
	from := peerOf(r).key
	if from.ip.IsValid() {
		return ism.Origin{IP: from.ip.String(), Certificate: clientCertificate(r)}
	}
	return ism.Origin{Station: s.host, IP: "127.0.0.1", OnHost: true, OwnHome: from.socket != "" && from.socket == s.options.HomeSocket}
}

func clientCertificate(r *http.Request) *x509.Certificate {
	if r.TLS == nil || len(r.TLS.PeerCertificates) == 0 {
		return nil
	}
	return r.TLS.PeerCertificates[0]
}

// limited counts and logs that a peer has reached a limit.
func (s *Server) limited(p *peer, which limit) {
	s.metrics.limited[which].Add(1)
	s.log.logLimited(slog.LevelWarn, "a station is over a limit", "limit", which.String(), "address", p.key.String())
}
