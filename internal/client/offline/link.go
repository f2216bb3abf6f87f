package offline

import (
	"context"
	"encoding/json"
	"errors"
	"math/rand/v2"
	"sync"
	"time"

	"github.com/icp/icp/ism/api"
)

const (
	// For outageKnown after any process here has failed to reach the ISM, a new
	// one gives it only briefly to answer.
	outageKnown = 5 * time.Minute
	briefly     = time.Second
	// A watch fails at the first hitch, so the ISM gets this long to show that it was one.
	hitch      = 2500 * time.Millisecond
	probeEvery = time.Second
)

// A link knows whether there is an outage. During one no call waits for the
// network: a probe does that for them all.
type link struct {
	mu     sync.Mutex
	outage error
	phase  context.Context // ends when the outage starts or ends
	turn   context.CancelFunc
	closed bool
}

func (l *link) state() (phase context.Context, outage error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.phase == nil {
		l.phase, l.turn = context.WithCancel(context.Background())
	}
	return l.phase, l.outage
}

// set starts an outage, or with nil ends it. It calls changed if that is news.
func (l *link) set(outage error, changed func()) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if (l.outage == nil) == (outage == nil) {
		return
	}
	if l.outage = outage; l.phase != nil {
		l.turn()
		l.phase = nil
	}
	if !l.closed {
		changed()
	}
}

// close sees to it that nothing is started once end has been called.
func (l *link) close(end func()) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.closed = true
	end()
}

func errSilent() error {
	err := api.Errorf(api.Unavailable, "the ISM cannot be reached: it does not answer").
		WithHint("Check the network, and that `icp serve` is running there.")
	err.Unreachable = true
	return err
}

// greet comes before a process's first call. It learns of an outage that others
// have met, or else hands in what the last one left.
func (c *Conn) greet() {
	var known, waiting bool
	_ = c.inTurn(func(t *turn) error { // the ISM can do without the folder
		known, waiting = t.now.Sub(t.Unreached) < outageKnown, t.waiting() > 0
		return nil
	})
	if known {
		ctx, cancel := context.WithTimeout(c.life, briefly)
		defer cancel()
		if err := c.knock(ctx); api.IsUnreachable(err) {
			c.lose(err)
		} else if errors.Is(err, context.DeadlineExceeded) {
			c.link.set(errSilent(), c.startProbing) // too little to go on for other processes
		}
	}
	if waiting {
		_ = c.deliver(c.life, linked{c}) // or else later
	}
}

// knock tries each node once. Anybody may watch nothing, and it leaves no record.
func (c *Conn) knock(ctx context.Context) error {
	_, err := api.Watch.Call(ctx, api.Client{Conn: c.ism}, api.WatchRequest{})
	return err
}

// forward makes a caller's call, unless there is an outage.
func (c *Conn) forward(ctx context.Context, call api.Call) (json.RawMessage, error) {
	select {
	case <-c.begin():
		return linked{c}.Call(ctx, call)
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

// linked is the way to the ISM that knows of outages, and learns of them.
type linked struct{ *Conn }

func (c linked) Call(ctx context.Context, call api.Call) (json.RawMessage, error) {
	phase, outage := c.link.state()
	if outage != nil {
		return nil, outage
	}
	attempt, cancel := context.WithCancel(ctx)
	defer cancel()
	if canBeGivenUp(call.Op) {
		defer context.AfterFunc(phase, cancel)()
	}
	reply, err := c.ism.Call(attempt, call)
	switch {
	case ctx.Err() != nil:
	case errors.Is(err, context.Canceled) && phase.Err() != nil:
		return nil, errSilent()
	case !api.IsUnreachable(err):
	case call.Op == api.Watch.Name && c.answersWithin(ctx, hitch):
		passing := api.AsError(err)
		passing.Unreachable = false
		return nil, passing
	case ctx.Err() == nil:
		c.lose(err)
	default:
		return nil, ctx.Err()
	}
	return reply, err
}

// canBeGivenUp is false for a change whose caller must learn what became of it.
func canBeGivenUp(op string) bool {
	switch op {
	case api.Login.Name, api.Activate.Name, api.SessionLock.Name, api.Logout.Name, api.LaunchStart.Name,
		api.OfflineKeep.Name, api.OfflineReport.Name, api.AskConfig.Name, api.AskLog.Name:
		return true
	}
	d := declarationOf(op)
	return d != nil && d.Effect == api.Reads
}

func declarationOf(op string) *api.Declaration {
	for _, d := range api.Declarations() {
		if d.Name == op {
			return d
		}
	}
	return nil
}

// isQuestion reports whether a running program is the one to call op.
func isQuestion(op string) bool {
	d := declarationOf(op)
	return d != nil && (d.Needs[0] == api.RunningLaunch || d.Needs[0] == api.OwnModule)
}

func (c *Conn) answersWithin(ctx context.Context, limit time.Duration) bool {
	ctx, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	_, err := api.Welcome.Call(ctx, api.Client{Conn: c.ism}, api.None{})
	return !api.IsUnreachable(err) && ctx.Err() == nil
}

// lose takes note of an outage, also for the other processes of this station.
func (c *Conn) lose(outage error) {
	// Later calls are not sent, so what this one may have done does not concern them.
	general := api.AsError(outage)
	general.Hint, general.InDoubt = api.AsError(errSilent()).Hint, false
	c.link.set(general, c.startProbing)
	c.note(func(t *turn) {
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
		case <-c.life.Done():
			return
		}
	}
}

// probeOnce ends the outage at any answer, a refusal and a bad certificate included.
// It first catches up, so that nobody gets in ahead of the ISM's word on them.
func (c *Conn) probeOnce() {
	err := c.knock(c.life)
	if err == nil {
		err = c.deliver(c.life, c.ism)
	}
	if !api.IsUnreachable(err) {
		err = c.refresh(c.life, c.ism)
	}
	if api.IsUnreachable(err) {
		c.lose(err)
	} else if c.life.Err() == nil {
		c.link.set(nil, c.deliverSoon)
	}
}
