package server

import (
	"cmp"
	"context"
	"crypto/tls"
	"net"
	"net/http"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"

	"github.com/icp/icp/ism/api"
)

// Limits bound how much of a server one address can use. Zero stands for the
// value in DefaultLimits.
type Limits struct {
	Connections int // open at once; a panel holds one, and one more for each program
	Calls       int // running at once, not counting watches
	SignIns     int // at once after a quiet time, and then in each signInPeriod
	// Slow is the time for a handshake, a header or a small body.
	Slow time.Duration
}

// DefaultLimits leave room for a terminal server with some hundred users.
var DefaultLimits = Limits{Connections: 1024, Calls: 256, SignIns: 600, Slow: 15 * time.Second}

const (
	signInPeriod = 5 * time.Minute
	// maxSignInsAtOnce is how many of one peer's sign-ins may queue for password
	// hashing. The rest wait for those, so they do not delay other peers.
	maxSignInsAtOnce = 3
	maxUploads       = 8        // large requests being read or answered at once
	slowestRate      = 32 << 10 // bytes a second
)

func (l Limits) orDefaults() Limits {
	d := DefaultLimits
	return Limits{cmp.Or(l.Connections, d.Connections), cmp.Or(l.Calls, d.Calls), cmp.Or(l.SignIns, d.SignIns), cmp.Or(l.Slow, d.Slow)}
}

// A limit names what was exceeded, in logs and metrics.
type limit int

const (
	limitConnections limit = iota
	limitCalls
	limitSignIns
	limitUploads
	limitBody
	limitSlow
	limitKinds
)

func (l limit) String() string {
	return [limitKinds]string{"connections", "calls", "sign_ins", "uploads", "body", "slow"}[l]
}

// A peerKey is an IP address, or a Unix socket with all who use it.
type peerKey struct {
	ip     netip.Addr
	socket string
}

func (k peerKey) String() string { return cmp.Or(k.socket, k.ip.String()) }

// A peer counts what one address is using.
type peer struct {
	key            peerKey
	all            *peers
	connections    int // guarded by all.mu
	calls, uploads atomic.Int64
	signIns        *rate.Limiter
	signInSlots    chan struct{}
}

type peers struct {
	limits  Limits
	limited func(*peer, limit)

	mu          sync.Mutex
	known       map[peerKey]*peer
	connections int
	lastCleanup time.Time
}

func newPeers(limits Limits, limited func(*peer, limit)) *peers {
	return &peers{limits: limits, limited: limited, known: map[peerKey]*peer{}}
}

// connect counts a connection, unless its peer has too many.
func (s *peers) connect(key peerKey) (_ *peer, ok bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.forgetIdle()
	p := s.known[key]
	if p == nil {
		refill := rate.Limit(float64(s.limits.SignIns) / signInPeriod.Seconds())
		p = &peer{key: key, all: s, signIns: rate.NewLimiter(refill, s.limits.SignIns), signInSlots: make(chan struct{}, maxSignInsAtOnce)}
		s.known[key] = p
	}
	ok = p.connections < s.limits.Connections
	if ok {
		p.connections++
		s.connections++
	}
	return p, ok
}

// forgetIdle drops the peers that have no connection and no recent sign-in, at most once a minute.
func (s *peers) forgetIdle() {
	if time.Since(s.lastCleanup) < time.Minute {
		return
	}
	s.lastCleanup = time.Now()
	for key, p := range s.known {
		if p.connections == 0 && p.signIns.Tokens() >= float64(s.limits.SignIns) {
			delete(s.known, key)
		}
	}
}

func (s *peers) open() int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.connections
}

func (p *peer) disconnect() {
	p.all.mu.Lock()
	defer p.all.mu.Unlock()
	p.connections--
	p.all.connections--
}

func (p *peer) tooMany(which limit, what string) error {
	p.all.limited(p, which)
	return statusError{http.StatusTooManyRequests,
		api.NewError(api.Unavailable, "server.too_many_address", "there are too many %s from this address", what).WithHint("Try again in a moment.")}
}

// startCall counts a call until endCall.
func (p *peer) startCall() error {
	if p.calls.Add(1) > int64(p.all.limits.Calls) {
		p.endCall()
		return p.tooMany(limitCalls, "calls at once")
	}
	return nil
}

func (p *peer) endCall() { p.calls.Add(-1) }

func (p *peer) startUpload() (done func(), _ error) {
	done = func() { p.uploads.Add(-1) }
	if p.uploads.Add(1) > maxUploads {
		done()
		return nil, p.tooMany(limitUploads, "large requests at once")
	}
	return done, nil
}

// awaitSignIn waits until a call that checks a password may go ahead.
func (p *peer) awaitSignIn(ctx, stopping context.Context) (done func(), _ error) {
	if !p.signIns.Allow() {
		return nil, p.tooMany(limitSignIns, "sign-ins")
	}
	select {
	case p.signInSlots <- struct{}{}:
		return func() { <-p.signInSlots }, nil
	case <-stopping.Done():
		return nil, errStopping()
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

// A limitedListener closes a peer's connections over the limit, before any handshake.
type limitedListener struct {
	net.Listener
	peers *peers
}

func (l limitedListener) Accept() (net.Conn, error) {
	for {
		conn, err := l.Listener.Accept()
		if err != nil {
			return nil, err
		}
		var key peerKey
		if tcp, ok := conn.RemoteAddr().(*net.TCPAddr); ok {
			key.ip = tcp.AddrPort().Addr().Unmap().WithZone("")
		} else {
			key.socket = l.Addr().String()
		}
		p, ok := l.peers.connect(key)
		if ok {
			return &peerConn{Conn: conn, peer: p}, nil
		}
		l.peers.limited(p, limitConnections)
		_ = conn.Close()
	}
}

type peerConn struct {
	net.Conn
	peer   *peer
	closed sync.Once
}

func (c *peerConn) Close() error {
	c.closed.Do(c.peer.disconnect)
	return c.Conn.Close()
}

type peerContextKey struct{}

func withPeer(ctx context.Context, conn net.Conn) context.Context {
	if secured, ok := conn.(*tls.Conn); ok {
		conn = secured.NetConn()
	}
	return context.WithValue(ctx, peerContextKey{}, conn.(*peerConn).peer)
}

func peerOf(r *http.Request) *peer { return r.Context().Value(peerContextKey{}).(*peer) }
