package modules

import (
	"context"
	"crypto/rand"
	"errors"
	"time"

	"github.com/icp/icp/internal/outbound/module"
	"github.com/icp/icp/internal/text/plain"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/background"
	"github.com/icp/icp/ism/internal/gate"
)

var (
	errModuleGone     = errors.New("the application has no module now")
	errOtherDeliverer = errors.New("another process is delivering")
)

// due returns a module's mailbox if this process may deliver from it now.
func due(r *gate.Read, id string) (*mailbox, error) {
	if moduleByID(r, id) == nil {
		return nil, errModuleGone
	}
	// A time too far ahead is from before the clock was set back.
	within := func(t time.Time, d time.Duration) bool { return r.Now.Before(t) && t.Sub(r.Now) <= 2*d }
	switch b := mailboxOf(r, appWithID(id)); {
	case within(b.Until, leaseTime) && b.Process.MayBeAlive(r.Host()):
		return nil, errOtherDeliverer
	case b.Waiting == 0 || within(b.Retry, longestRetry):
		return nil, nil
	default:
		return b, nil
	}
}

// deliverBatch takes the lease of a module's queue and sends one batch. It reports whether another
// batch should follow at once. The result goes into the mailbox.
func (sub *Subject) deliverBatch(ctx context.Context, id string) (more bool, err error) {
	defer background.CatchPanic(&err)
	var b *mailbox
	err = sub.waiver.OwnWork(ctx).View(func(r *gate.Read) (err error) { // an idle worker only reads
		b, err = due(r, id)
		return err
	})
	if err != nil || b == nil {
		return false, err
	}
	var to module.Endpoint
	var receiver module.Party
	var batch []module.Event
	sender := rand.Text()
	err = sub.waiver.OwnWork(ctx).Update(func(w *gate.Write) (err error) {
		b, err = due(w.Read, id)
		if b != nil {
			app := moduleByID(w.Read, id)
			to, receiver, batch = endpointOf(w.Read, app), partyOf(app), b.first(w, noticeBatch)
			b.Sender, b.Process, b.Until = sender, background.Self(w.Host()), w.Now.Add(leaseTime)
			b.handle = sub.waiver.Unscoped(w).App(app)
			b.save(w)
		}
		return err
	})
	if err != nil || b == nil {
		return false, err
	}
	var t deliveryResult
	// Deliveries have their own connections, so that many questions cannot use them up.
	client, began := sub.client(module.Party{}, receiver), time.Now()
	for _, e := range batch {
		e.Receivers = []module.Party{receiver}
		t.failure = client.Tell(ctx, to, e, tellTimeout)
		if t.failure != nil {
			break
		}
		t.through = e.ID
		if time.Since(began) > batchTime {
			break
		}
	}
	t.interrupted = ctx.Err() != nil
	err = sub.waiver.OwnWork(context.WithoutCancel(ctx)).Update(func(w *gate.Write) error {
		more = sub.endDelivery(w, id, sender, t)
		return nil
	})
	return more && err == nil, err
}

// A deliveryResult says how far a batch came.
type deliveryResult struct {
	through     int64 // the last ID that the module took, or zero
	failure     error
	interrupted bool
}

// endDelivery records the start and the end of an outage, and not each try.
func (sub *Subject) endDelivery(w *gate.Write, id, sender string, t deliveryResult) (more bool) {
	app, b := moduleByID(w.Read, id), openMailbox(w, sub.waiver.Unscoped(w).App(appWithID(id)))
	if app == nil || b.Sender != sender {
		return false
	}
	wasFailing := b.Failure != ""
	b.Sender, b.Process, b.Until = "", background.Process{}, time.Time{}
	if t.through != 0 {
		b.removeThrough(w, t.through)
		b.Delivered, b.Failure, b.Tries, b.Retry = w.Now.UTC(), "", 0, time.Time{}
		announceLoss(w, b)
	}
	if t.failure != nil {
		// An interruption is not reported as a failure, but the next command should not have to wait too.
		b.Retry, b.Tries = w.Now.Add(min(time.Second<<min(b.Tries, 10), longestRetry)).UTC(), b.Tries+1
		if !t.interrupted {
			b.Failure = plain.Clip(t.failure.Error(), 512)
		}
	}
	b.save(w)
	record, d := api.Record{Event: "module.delivery", Path: app.Name, Station: w.Host()}, gate.Detail{"waiting": b.Waiting}
	if b.Failure != "" {
		record.Outcome, d["reason"] = api.OutcomeFailed, b.Failure
	}
	if wasFailing != (b.Failure != "") {
		w.Record(record, d)
	}
	return t.through != 0 && t.failure == nil && b.Waiting > 0
}
