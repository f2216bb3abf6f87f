package offline

import (
	"context"
	"encoding/json"
	"errors"
	"math/rand/v2"
	"slices"
	"sync"
	"time"

	"github.com/icp/icp/internal/wire"
	"github.com/icp/icp/ism/api"
)

const (
	// For outageKnown after any process here has failed to reach the ISM, a new
	// one waits only briefTimeout for an answer.
	outageKnown  = 5 * time.Minute
	briefTimeout = time.Second
	// A watch fails at any short interruption. That is no outage if the ISM answers within this time.
	watchGrace = 2500 * time.Millisecond
	probeEvery = time.Second
)

// A link knows whether there is an outage. During one no call waits for the
// network: a probe does that for them all.
type link struct {
	mu       sync.Mutex
	outage   error
	phase    context.Context // ends when the outage starts or ends
	endPhase context.CancelFunc
	closed   bool
}

func (l *link) state() (phase context.Context, outage error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.phase == nil {
		l.phase, l.endPhase = context.WithCancel(context.Background())
	}
	return l.phase, l.outage
}

// set starts an outage, or with nil ends it. It calls changed if the state was different before.
func (l *link) set(outage error, changed func()) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if (l.outage == nil) == (outage == nil) {
		return
	}
	l.outage = outage
	if l.phase != nil {
		l.endPhase()
		l.phase = nil
	}
	if !l.closed {
		changed()
	}
}

// close ensures that nothing is started once end has been called.
func (l *link) close(end func()) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.closed = true
	end()
}

func errNoAnswer() error {
	err := api.NewError(api.Unavailable, "offline.ism_cannot_reached", "the ISM cannot be reached: it does not answer").
		WithHint("Check the network, and that `icp serve` is running there.")
	err.Unreachable = true
	return err
}

// firstContact runs before a process's first call. It checks an outage that other
// processes have found, and delivers the records that still wait.
func (c *Conn) firstContact() {
	var known, waiting bool
	_ = c.transact(func(t *transaction) error { // calls to the ISM work without the folder
		known, waiting = t.now.Sub(t.Unreached) < outageKnown, t.waiting() > 0
		return nil
	})
	if known {
		ctx, cancel := context.WithTimeout(c.lifetime, briefTimeout)
		defer cancel()
		if err := c.ping(ctx); api.IsUnreachable(err) {
			c.startOutage(err)
		} else if errors.Is(err, context.DeadlineExceeded) {
			c.link.set(errNoAnswer(), c.startProbing) // too uncertain to store for other processes
		}
	}
	if waiting {
		_ = c.deliver(c.lifetime, outageAwareConn{c}) // a failed delivery is tried again later
	}
}

// ping tries each node once. An empty watch needs no sign-in, and leaves no record.
func (c *Conn) ping(ctx context.Context) error {
	_, err := api.Watch.Call(ctx, api.Client{Conn: c.ism}, api.WatchRequest{})
	return err
}

// forward makes a caller's call, unless there is an outage.
func (c *Conn) forward(ctx context.Context, call api.Call) (json.RawMessage, error) {
	select {
	case <-c.begin():
		return outageAwareConn{c}.Call(ctx, call)
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

// outageAwareConn calls the ISM. It fails at once during an outage, and detects a new one.
type outageAwareConn struct{ *Conn }

func (c outageAwareConn) Call(ctx context.Context, call api.Call) (json.RawMessage, error) {
	phase, outage := c.link.state()
	if outage != nil {
		return nil, outage
	}
	attempt, cancel := context.WithCancel(ctx)
	defer cancel()
	if canBeCancelled(call.Op) {
		defer context.AfterFunc(phase, cancel)()
	}
	reply, err := c.ism.Call(attempt, call)
	switch {
	case ctx.Err() != nil:
	case errors.Is(err, context.Canceled) && phase.Err() != nil:
		return nil, errNoAnswer()
	case !api.IsUnreachable(err):
	case wire.Declaration(call.Op).Has(api.LongPoll) && c.answersWithin(ctx, watchGrace):
		temporary := api.AsError(err)
		temporary.Unreachable = false
		return nil, temporary
	case ctx.Err() == nil:
		c.startOutage(err)
	default:
		return nil, ctx.Err()
	}
	return reply, err
}

// canBeCancelled is false for a change whose caller must learn what became of it.
func canBeCancelled(op string) bool {
	d := wire.Declaration(op)
	return d.Effect == api.Reads || d.Has(api.MayBeAbandoned)
}

// isQuestion reports whether a running program is the one to call op.
func isQuestion(op string) bool {
	needs := wire.Declaration(op).Needs
	return slices.Contains(needs, api.RunningLaunch) || slices.Contains(needs, api.OwnModule)
}

func (c *Conn) answersWithin(ctx context.Context, limit time.Duration) bool {
	ctx, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	_, err := api.Welcome.Call(ctx, api.Client{Conn: c.ism}, api.None{})
	return !api.IsUnreachable(err) && ctx.Err() == nil
}

// startOutage starts an outage, and stores it for the other processes of this station.
func (c *Conn) startOutage(outage error) {
	// Later calls are not sent, so what this one may have done does not concern them.
	general := api.AsError(outage)
	general.Hint, general.InDoubt = api.AsError(errNoAnswer()).Hint, false
	c.link.set(general, c.startProbing)
	c.updateLater(func(t *transaction) {
		if t.now.Sub(t.Unreached) > outageKnown/5 {
			t.Unreached = t.now
		}
	})
}

func (c *Conn) startProbing() { c.probes.Go(c.probe) }

func (c *Conn) probe() {
	for phase, outage := c.link.state(); outage != nil; {
		select {
		case <-time.After(probeEvery/2 + rand.N(probeEvery)):
			c.probeOnce()
		case <-phase.Done():
			return
		case <-c.lifetime.Done():
			return
		}
	}
}

// probeOnce ends the outage at any answer, a refusal and a bad certificate included.
// It first delivers records and refreshes the caches, so that no call uses an outdated cache.
func (c *Conn) probeOnce() {
	err := c.ping(c.lifetime)
	if err == nil {
		err = c.deliver(c.lifetime, c.ism)
	}
	if !api.IsUnreachable(err) {
		err = c.refresh(c.lifetime, c.ism)
	}
	if api.IsUnreachable(err) {
		c.startOutage(err)
	} else if c.lifetime.Err() == nil {
		c.link.set(nil, c.deliverSoon)
	}
}
