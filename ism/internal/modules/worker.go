package modules

import (
	"context"
	"errors"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/icp/icp/ism/internal/background"
	"github.com/icp/icp/ism/internal/gate"
)

const (
	tellTimeout = 5 * time.Second // for one notice
	noticeBatch = 200             // also the most that are ever sent twice
	// No notice is begun after batchTime, so a batch ends well within leaseTime.
	batchTime    = 5 * time.Second
	leaseTime    = 30 * time.Second
	queuePoll    = time.Second // how soon another process's notices are found
	longestRetry = time.Minute
	// stopTime is how long a process that is ending goes on delivering.
	stopTime = 250 * time.Millisecond
)

// A deliveryWorker has one goroutine for each module, from the first notice that this process queues
// for it. So a panel on an embedded store delivers as a server does, a command makes one short try,
// and a plant without modules has no goroutine.
type deliveryWorker struct {
	mu       sync.Mutex
	wakeUps  map[string]chan struct{} // by application ID
	stopping chan struct{}
	ctx      context.Context
	cancel   context.CancelFunc
	stopped  bool
	running  sync.WaitGroup
}

func (sub *Subject) deliverAfterCommit(w *gate.Write, b *mailbox) {
	w.AfterCommit(func() { sub.deliverSoon([]string{b.app.ID}) })
}

// deliverSoon starts delivering the modules' queues, or wakes the goroutines that do.
func (sub *Subject) deliverSoon(apps []string) {
	if len(apps) == 0 {
		return
	}
	k := &sub.worker
	k.mu.Lock()
	defer k.mu.Unlock()
	if k.stopped {
		return
	}
	if k.wakeUps == nil {
		k.wakeUps, k.stopping = map[string]chan struct{}{}, make(chan struct{})
		k.ctx, k.cancel = context.WithCancel(context.Background())
	}
	for _, app := range apps {
		if wakeUp := k.wakeUps[app]; wakeUp != nil {
			background.Signal(wakeUp)
			continue
		}
		wakeUp := make(chan struct{}, 1)
		k.wakeUps[app] = wakeUp
		k.running.Go(func() { k.keepDelivering(sub, app, wakeUp) })
	}
}

// FindInterval is how often a server calls Find.
const FindInterval = 2 * queuePoll

// Find starts delivering to every module. It finds notices that were queued before this process began, or by another node.
func (sub *Subject) Find(ctx context.Context) error {
	var apps []string
	err := sub.waiver.OwnWork(ctx).View(func(r *gate.Read) error {
		apps = slices.Collect(maps.Keys(r.Plant().Modules))
		return nil
	})
	sub.deliverSoon(apps)
	return err
}

func (k *deliveryWorker) keepDelivering(sub *Subject, app string, wakeUp chan struct{}) {
	for k.ctx.Err() == nil {
		more, err := sub.deliverBatch(k.ctx, app)
		if more {
			continue
		}
		poll := time.After(queuePoll) // trouble with the store is tried again, and other calls report it
		if errors.Is(err, errModuleGone) {
			poll = nil
		}
		select {
		case <-wakeUp:
		case <-poll:
		case <-k.stopping:
			if len(wakeUp) == 0 {
				return
			}
			<-wakeUp
		}
	}
}

func (k *deliveryWorker) stop() {
	k.mu.Lock()
	idle := k.stopped || k.wakeUps == nil
	k.stopped = true
	k.mu.Unlock()
	if idle {
		return
	}
	defer k.cancel()
	close(k.stopping)
	defer time.AfterFunc(stopTime, k.cancel).Stop()
	k.running.Wait()
}
