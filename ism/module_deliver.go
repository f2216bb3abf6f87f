package ism

import (
	"context"
	"crypto/rand"
	"errors"
	"os"
	"sync"
	"time"

	"github.com/icp/icp/internal/outbound/module"
	"github.com/icp/icp/internal/text/plain"
	"github.com/icp/icp/ism/api"
)

const (
	tellPatience = 5 * time.Second // for one notice
	noticeBatch  = 200             // also the most that are ever sent twice
	// No notice is begun after batchTime, so a turn ends well within deliveryTurn.
	batchTime    = 5 * time.Second
	deliveryTurn = 30 * time.Second
	queuePoll    = time.Second // how soon another process's notices are found
	longestRetry = time.Minute
	// partingTime is how long a process that is ending goes on delivering.
	partingTime = 250 * time.Millisecond
)

// A courier has one goroutine for each module, from the first notice that this
// process queues for it. So a panel on an embedded store delivers as a server
// does, a command makes one brief try, and a plant without modules has none.
type courier struct {
	mu      sync.Mutex
	pokes   map[string]chan struct{} // by application ID
	parting chan struct{}
	ctx     context.Context
	cancel  context.CancelFunc
	stopped bool
	running sync.WaitGroup
}

// deliverSoon has the modules' queues looked at now, and from now on.
func (s *ISM) deliverSoon(apps []string) {
	if len(apps) == 0 {
		return
	}
	k := &s.modules.courier
	k.mu.Lock()
	defer k.mu.Unlock()
	if k.stopped {
		return
	}
	if k.pokes == nil {
		k.pokes, k.parting = map[string]chan struct{}{}, make(chan struct{})
		k.ctx, k.cancel = context.WithCancel(context.Background())
	}
	for _, app := range apps {
		if poke := k.pokes[app]; poke != nil {
			signal(poke)
			continue
		}
		poke := make(chan struct{}, 1)
		k.pokes[app] = poke
		k.running.Go(func() { k.keepDelivering(s, app, poke) })
	}
}

// findModules is a server's duty, for notices that were queued before it began or by another node.
func (s *Server) findModules(ctx context.Context) error {
	var apps []string
	err := s.ism.internal(ctx).view(func(c *call) error {
		for app := range c.found.plant.Modules {
			apps = append(apps, app)
		}
		return nil
	})
	s.ism.deliverSoon(apps)
	return err
}

func (k *courier) keepDelivering(s *ISM, app string, poke chan struct{}) {
	for k.ctx.Err() == nil {
		more, err := s.deliverBatch(k.ctx, app)
		if more {
			continue
		}
		poll := time.After(queuePoll) // trouble with the store passes, and is reported by whoever else meets it
		if errors.Is(err, errModuleGone) {
			poll = nil
		}
		select {
		case <-poke:
		case <-poll:
		case <-k.parting:
			if len(poke) == 0 {
				return
			}
			<-poke
		}
	}
}

func (k *courier) stop() {
	k.mu.Lock()
	idle := k.stopped || k.pokes == nil
	k.stopped = true
	k.mu.Unlock()
	if idle {
		return
	}
	defer k.cancel()
	close(k.parting)
	defer time.AfterFunc(partingTime, k.cancel).Stop()
	k.running.Wait()
}

var (
	errModuleGone     = errors.New("the application has no module now")
	errOtherDeliverer = errors.New("another process is delivering")
)

// due returns a module's mailbox if this process may deliver from it now.
func (c *call) due(id string) (*mailbox, error) {
	if c.moduleByID(id) == nil {
		return nil, errModuleGone
	}
	// A time too far ahead is from before the clock was set back.
	within := func(t time.Time, d time.Duration) bool { return c.now.Before(t) && t.Sub(c.now) <= 2*d }
	switch b := mailboxOf(c.records, id); {
	case within(b.Until, deliveryTurn) && (b.Process.Host != c.ism.host || alive(b.Process.PID)):
		return nil, errOtherDeliverer
	case b.Waiting == 0 || within(b.Retry, longestRetry):
		return nil, nil
	default:
		return b, nil
	}
}

// deliverBatch takes a turn at a module's queue, and reports whether another
// is worth taking at once. How the module fared goes into its mailbox.
func (s *ISM) deliverBatch(ctx context.Context, id string) (more bool, err error) {
	defer contain(&err)
	var b *mailbox
	err = s.internal(ctx).view(func(c *call) (err error) { // an idle courier only reads
		b, err = c.due(id)
		return err
	})
	if err != nil || b == nil {
		return false, err
	}
	var to module.Endpoint
	var receiver module.Party
	var batch []module.Event
	sender := rand.Text()
	err = s.internal(ctx).update(func(c *call) (err error) {
		if b, err = c.due(id); b != nil {
			app := c.moduleByID(id)
			to, receiver, batch = c.endpointOf(app), partyOf(app), b.first(c.records, noticeBatch)
			b.Sender, b.Process, b.Until = sender, process{s.host, os.Getpid()}, c.now.Add(deliveryTurn)
			b.save(c.records)
		}
		return err
	})
	if err != nil || b == nil {
		return false, err
	}
	var t turn
	// Its own connections, which no flood of questions can use up.
	client, began := s.modules.client(module.Party{}, receiver), time.Now()
	for _, e := range batch {
		e.Receivers = []module.Party{receiver}
		if t.failure = client.Tell(ctx, to, e, tellPatience); t.failure != nil {
			break
		}
		if t.through = e.ID; time.Since(began) > batchTime {
			break
		}
	}
	t.interrupted = ctx.Err() != nil
	err = s.internal(context.WithoutCancel(ctx)).update(func(c *call) error {
		more = c.endDelivery(id, sender, t)
		return nil
	})
	return more && err == nil, err
}

// A turn is how a batch fared.
type turn struct {
	through     int64 // the last ID that the module took, or zero
	failure     error
	interrupted bool
}

// endDelivery records the start and the end of an outage, and not each try.
func (c *call) endDelivery(id, sender string, t turn) (more bool) {
	app, b := c.moduleByID(id), mailboxOf(c.records, id)
	if app == nil || b.Sender != sender {
		return false
	}
	wasFailing := b.Failure != ""
	b.Sender, b.Process, b.Until = "", process{}, time.Time{}
	if t.through != 0 {
		b.removeThrough(c.records, t.through)
		b.Delivered, b.Failure, b.Tries, b.Retry = c.now.UTC(), "", 0, time.Time{}
		c.announceLoss(b)
	}
	if t.failure != nil {
		// Being cut short is no finding, but the next command should not wait too.
		b.Retry, b.Tries = c.now.Add(min(time.Second<<min(b.Tries, 10), longestRetry)).UTC(), b.Tries+1
		if !t.interrupted {
			b.Failure = plain.Clip(t.failure.Error(), 512)
		}
	}
	b.save(c.records)
	record, d := api.Record{Event: "module.delivery", Path: app.Name, Station: c.ism.host}, detail{"waiting": b.Waiting}
	if b.Failure != "" {
		record.Outcome, d["reason"] = api.OutcomeFailed, b.Failure
	}
	if wasFailing != (b.Failure != "") {
		c.record(record, d)
	}
	return t.through != 0 && t.failure == nil && b.Waiting > 0
}
