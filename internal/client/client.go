// Package client calls `icp serve` over HTTPS or a Unix socket. It owns retries,
// the choice among a server's nodes, and the renewal of a station's certificate.
// It imports wire and ism/api, and neither the ISM nor a database driver.
package client

import (
	"context"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"errors"
	"fmt"
	mathrand "math/rand/v2"
	"net"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/icp/icp/internal/wire"
	"github.com/icp/icp/ism/api"
)

// Options say whom a Client trusts, and how long it tries.
type Options struct {
	// TLS holds the authorities to trust. Nil stands for the system's.
	TLS *tls.Config
	// RetryTime is how long a call is tried again while no node can serve it:
	// two seconds if zero, and not at all if negative. A write that may have
	// arrived gets five times as long, to learn whether it was applied.
	RetryTime time.Duration
	// SilenceTimeout is how long a node may send nothing before the client tries the
	// next. Zero stands for three heartbeat intervals.
	SilenceTimeout time.Duration
	// First, if it is one of the nodes, is tried first. Moved, if set, is told when another node answers.
	First string
	Moved func(wire.Address)
	// From is the local address to connect from, if it matters.
	From net.IP
	// Renew replaces a station's certificate, when a node says that it is due.
	Renew func(context.Context, api.Conn) error
}

// A Client is an api.Conn to the nodes of one ISM. It stays with the node that
// last answered, and goes on to the next when that one cannot serve.
type Client struct {
	nodes     []*node
	current   atomic.Int32
	retryTime time.Duration
	moved     func(wire.Address)

	renew     func(context.Context, api.Conn) error
	renewing  sync.Mutex
	renewFrom time.Time // after a failure
}

// New returns a client of at least one node. It connects at the first call.
func New(addresses []wire.Address, o Options) *Client {
	c := &Client{retryTime: o.RetryTime, renew: o.Renew, moved: o.Moved}
	if c.retryTime == 0 {
		c.retryTime = 2 * time.Second
	}
	for i, a := range addresses {
		c.nodes = append(c.nodes, newNode(a, o))
		if a.String() == o.First {
			c.current.Store(int32(i))
		}
	}
	return c
}

// Close drops the connections that carry no call.
func (c *Client) Close() {
	for _, n := range c.nodes {
		n.transport.CloseIdleConnections()
	}
}

// Call implements api.Conn. Every attempt has the same ID, so the call is
// applied once at most. If no ISM answered, and no node failed verification,
// the error satisfies api.IsUnreachable.
func (c *Client) Call(ctx context.Context, call api.Call) (json.RawMessage, error) {
	if call.ID == "" {
		call.ID = NewID()
	}
	if strings.ContainsFunc(call.Token, func(r rune) bool { return r <= ' ' || r > '~' }) || len(call.Token) > maxToken {
		call.Token = "malformed" // no header can hold it, but the ISM must still refuse and record the call
	}
	var deadline time.Time
	var inDoubt bool
	timeLeft := func() time.Duration {
		if inDoubt {
			return time.Until(deadline) + 4*c.retryTime
		}
		return time.Until(deadline)
	}
	var answer *api.Error // the error to report, if any node answered
	for pause := 25 * time.Millisecond; ; pause = min(2*pause, 500*time.Millisecond) {
		var outages []string
		first, unusableNodes := int(c.current.Load()), 0
		for step := range c.nodes {
			i := (first + step) % len(c.nodes)
			patience := c.nodes[i].silenceTimeout
			if !deadline.IsZero() && c.nodes[i].silent.Load() { // it has had its full time once
				patience = min(patience, timeLeft())
			}
			reply, f := c.nodes[i].call(ctx, call, patience)
			switch {
			case f == nil:
				c.stayWith(i)
				if c.nodes[i].renew.Swap(false) {
					c.renewCertificate(ctx)
				}
				return reply, nil
			case f.kind == refused:
				c.stayWith(i)
				return nil, f.err
			case ctx.Err() != nil:
				if errors.Is(ctx.Err(), context.DeadlineExceeded) { // otherwise a caller with a short deadline would never get past a silent node
					c.current.CompareAndSwap(int32(i), int32((i+1)%len(c.nodes)))
				}
				return nil, ctx.Err()
			case f.kind == unreachable:
				outages = append(outages, f.err.Message)
			case f.kind == unusable:
				unusableNodes++
				fallthrough
			default:
				if answer == nil || f.kind == unavailable || answer.Code != api.Unavailable {
					answer = f.err
				}
			}
			inDoubt = inDoubt || (f.sent && f.kind == unreachable || f.err.InDoubt) && mayWrite(call.Op)
		}
		if deadline.IsZero() {
			deadline = time.Now().Add(c.retryTime)
		}
		// The caller of a watch repeats it anyway, and wants to show the outage at once.
		if timeLeft() <= 0 || unusableNodes == len(c.nodes) || wire.Declaration(call.Op).Has(api.LongPoll) {
			return nil, finalError(answer, outages, inDoubt)
		}
		select {
		case <-time.After(pause/2 + mathrand.N(pause)):
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}

func (c *Client) stayWith(node int) {
	if c.current.Swap(int32(node)) != int32(node) && c.moved != nil {
		c.moved(c.nodes[node].address)
	}
}

// renewCertificate runs before the current call returns, so that a short
// command renews too. A failure does no harm: the old certificate
// has months left, and a node will ask again.
func (c *Client) renewCertificate(ctx context.Context) {
	if c.renew == nil || !c.renewing.TryLock() {
		return
	}
	defer c.renewing.Unlock()
	if time.Now().Before(c.renewFrom) {
		return
	}
	ctx, cancel := context.WithTimeout(ctx, renewTimeout)
	defer cancel()
	if c.renew(ctx, c) != nil {
		c.renewFrom = time.Now().Add(renewPause)
	}
	c.Close() // the open connections use the old certificate
}

const (
	renewTimeout = 5 * time.Second
	renewPause   = 10 * time.Minute
)

const maxToken = 4096

// NewID returns an ID for a call. It starts with the time, which makes its reply cheaper to keep.
func NewID() string { return fmt.Sprintf("%012x%s", time.Now().UnixMilli(), rand.Text()) }

// mayWrite is true for an unknown operation too.
func mayWrite(op string) bool { return wire.Declaration(op).Effect != api.Reads }

func finalError(answer *api.Error, outages []string, inDoubt bool) *api.Error {
	if answer == nil {
		answer = api.NewError(api.Unavailable, "client.ism_cannot_reached", "the ISM cannot be reached: %s", strings.Join(outages, "; ")).
			WithHint("Check the network, and that `icp serve` is running there.")
		answer.Unreachable = true
	}
	if inDoubt && !answer.InDoubt {
		answer.InDoubt = true
		doubt := api.Say("hint.in_doubt", "The request may have been carried out: look before you repeat it.")
		if answer.Hint != "" {
			doubt = api.Say("hint.both", "%s %s", answer.Advice(), doubt)
		}
		answer.Advise(doubt)
	}
	return answer
}

// Trusting returns the TLS settings of a client that trusts these authorities and no others.
func Trusting(authorities ...*x509.Certificate) *tls.Config {
	pool := x509.NewCertPool()
	for _, certificate := range authorities {
		pool.AddCert(certificate)
	}
	return &tls.Config{RootCAs: pool}
}
