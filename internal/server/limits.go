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

// Limits bound what one address can take of a server. Zero stands for the
// value in DefaultLimits.
type Limits struct {
	Connections int // open at once; a panel holds one, and one more for each program
	Calls       int // under way at once, watches apart
	SignIns     int // at once after a quiet time, and then in each signInPeriod
	// Slow is the time for a handshake, a header or a small body.
	Slow time.Duration
}

// DefaultLimits leave room for a terminal server with some hundred users.
var DefaultLimits = Limits{Connections: 1024, Calls: 256, SignIns: 600, Slow: 15 * time.Second}

const (
	signInPeriod = 5 * time.Minute
	// signInTurns is how many of one station's sign-ins may queue for password
	// hashing. The rest wait behind those, and so in nobody else's way.
	signInTurns = 3
	maxUploads  = 8        // large requests being read or answered at once
	slowestRate = 32 << 10 // bytes a second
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

// A stationKey is an IP address, or a Unix socket with all who use it.
type stationKey struct {
	ip     netip.Addr
	socket string
}

func (k stationKey) String() string { return cmp.Or(k.socket, k.ip.String()) }

// A station is what one address is using.
type station struct {
	key            stationKey
	all            *stations
	connections    int // guarded by all.mu
	calls, uploads atomic.Int64
	signIns        *rate.Limiter
	turns          chan struct{}
}

type stations struct {
	limits  Limits
	limited func(*station, limit)

	mu          sync.Mutex
	known       map[stationKey]*station
	connections int
	swept       time.Time
}

func newStations(limits Limits, limited func(*station, limit)) *stations {
	return &stations{limits: limits, limited: limited, known: map[stationKey]*station{}}
}

// connect counts a connection, unless its station has too many.
func (s *stations) connect(key stationKey) (_ *station, ok bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.sweep()
	st := s.known[key]
	if st == nil {
		refill := rate.Limit(float64(s.limits.SignIns) / signInPeriod.Seconds())
		st = &station{key: key, all: s, signIns: rate.NewLimiter(refill, s.limits.SignIns), turns: make(chan struct{}, signInTurns)}
		s.known[key] = st
	}
	ok = st.connections < s.limits.Connections
	if ok {
		st.connections++
		s.connections++
	}
	return st, ok
}

// sweep forgets, now and then, the stations that are as good as new.
func (s *stations) sweep() {
	if time.Since(s.swept) < time.Minute {
		return
	}
	s.swept = time.Now()
	for key, st := range s.known {
		if st.connections == 0 && st.signIns.Tokens() >= float64(s.limits.SignIns) {
			delete(s.known, key)
		}
	}
}

func (s *stations) open() int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.connections
}

func (st *station) disconnect() {
	st.all.mu.Lock()
	defer st.all.mu.Unlock()
	st.connections--
	st.all.connections--
}

func (st *station) tooMany(which limit, what string) error {
	st.all.limited(st, which)
	return statusError{http.StatusTooManyRequests,
		api.Errorf(api.Unavailable, "there are too many %s from this address", what).WithHint("Try again in a moment.")}
}

// enter counts a call until leave.
func (st *station) enter() error {
	if st.calls.Add(1) > int64(st.all.limits.Calls) {
		st.leave()
		return st.tooMany(limitCalls, "calls at once")
	}
	return nil
}

func (st *station) leave() { st.calls.Add(-1) }

func (st *station) startUpload() (done func(), _ error) {
	done = func() { st.uploads.Add(-1) }
	if st.uploads.Add(1) > maxUploads {
		done()
		return nil, st.tooMany(limitUploads, "large requests at once")
	}
	return done, nil
}

// awaitSignIn returns once it is the turn of a call that checks a password.
func (st *station) awaitSignIn(ctx, stopping context.Context) (done func(), _ error) {
	if !st.signIns.Allow() {
		return nil, st.tooMany(limitSignIns, "sign-ins")
	}
	select {
	case st.turns <- struct{}{}:
		return func() { <-st.turns }, nil
	case <-stopping.Done():
		return nil, errStopping()
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

// A limitedListener closes a station's surplus connections before they cost a handshake.
type limitedListener struct {
	net.Listener
	stations *stations
}

func (l limitedListener) Accept() (net.Conn, error) {
	for {
		conn, err := l.Listener.Accept()
		if err != nil {
			return nil, err
		}
		var key stationKey
		if peer, ok := conn.RemoteAddr().(*net.TCPAddr); ok {
			key.ip = peer.AddrPort().Addr().Unmap().WithZone("")
		} else {
			key.socket = l.Addr().String()
		}
		st, ok := l.stations.connect(key)
		if ok {
			return &stationConn{Conn: conn, station: st}, nil
		}
		l.stations.limited(st, limitConnections)
		_ = conn.Close()
	}
}

type stationConn struct {
	net.Conn
	station *station
	closed  sync.Once
}

func (c *stationConn) Close() error {
	c.closed.Do(c.station.disconnect)
	return c.Conn.Close()
}

type stationContextKey struct{}

func withStation(ctx context.Context, conn net.Conn) context.Context {
	if secured, ok := conn.(*tls.Conn); ok {
		conn = secured.NetConn()
	}
	return context.WithValue(ctx, stationContextKey{}, conn.(*stationConn).station)
}

func stationOf(r *http.Request) *station { return r.Context().Value(stationContextKey{}).(*station) }
