package auditlog

import (
	"context"
	"crypto/rand"
	"errors"
	"log/slog"
	"time"

	"github.com/icp/icp/internal/outbound/syslog"
	"github.com/icp/icp/internal/text/plain"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/background"
	"github.com/icp/icp/ism/internal/gate"
	"github.com/icp/icp/ism/internal/nilsafe"
	"github.com/icp/icp/ism/internal/sealed"
)

var forwardingRecord = gate.NewSingle[forwarding]("forwarding")

const (
	forwardEvery = time.Second
	forwardBytes = 2 << 20 // of one batch, which is also the most that is ever sent twice
	leaseTime    = 2 * syslog.Timeout
	slowestRetry = 30 * time.Second
)

// forwarding says how far the trail has reached the SIEM, and which process holds the lease to send.
type forwarding struct {
	Sent    uint64 `json:"sent"`
	Failure string `json:"failure,omitempty"` // of the last try

	Sender  string             `json:"sender,omitempty"`
	Process background.Process `json:"process,omitzero"`
	Until   time.Time          `json:"until,omitzero"`
}

var errOtherSender = errors.New("another process is forwarding the audit trail")

// Forward is described at ism.ISM.Forward.
func (sub *Subject) Forward(ctx context.Context) (sent int, err error) {
	defer background.CatchPanic(&err)
	for {
		n, err := sub.forwardBatch(sub.waiver.OwnWork(ctx))
		sent += n
		if errors.Is(err, errOtherSender) && background.Pause(ctx, forwardEvery/5) {
			continue
		}
		if err != nil || n == 0 {
			return sent, err
		}
	}
}

// KeepForwarding is described at ism.ISM.KeepForwarding.
func (sub *Subject) KeepForwarding(ctx context.Context) {
	for wait, failing := forwardEvery, false; background.Pause(ctx, wait); {
		_, err := sub.Forward(ctx)
		switch {
		case ctx.Err() != nil:
		case err == nil || api.Is(err, api.NotFound):
			if failing {
				slog.Info("forwarding audit records works again")
			}
			wait, failing = forwardEvery, false
		default:
			if !failing {
				slog.Warn("forwarding audit records failed, and will be tried again", "cause", err)
			}
			wait, failing = min(max(2*wait, forwardEvery), slowestRetry), true
		}
	}
}

func (sub *Subject) forwardBatch(c *gate.Call) (n int, _ error) {
	var receiver syslog.Receiver
	var framing syslog.Framing
	var unsent selection
	look := func(r *gate.Read) (f forwarding, err error) {
		if r.Settings.SyslogAddress == "" {
			return f, api.NewError(api.NotFound, "auditlog.no_siem_set_forward_audit", "no SIEM is set to forward the audit trail to").
				WithHint("An administrator can set syslog_address, such as to tls://siem.example:6514.")
		}
		f = nilsafe.Value(forwardingRecord.Get(r))
		unsent.Span = sealed.Span{First: max(f.Sent, sealed.Anchor(sub.raw.Tx(r)).Seq) + 1, Last: sealed.HeadRecord.Get(sub.raw.Tx(r)).Seq}
		if r.Now.Before(f.Until) && f.Process.MayBeAlive(r.Host()) {
			return f, errOtherSender
		}
		framing = r.Settings.SyslogFraming
		receiver, err = syslog.NewReceiver(r.Settings.SyslogAddress, r.Settings.SyslogCA)
		return f, err
	}
	// An idle forwarder only reads.
	if err := c.View(func(r *gate.Read) error { _, err := look(r); return err }); err != nil || unsent.Length() == 0 {
		return 0, err
	}
	sender := rand.Text()
	err := c.Update(func(w *gate.Write) error {
		f, err := look(w.Read)
		f.Sender, f.Process, f.Until = sender, background.Self(w.Host()), w.Now.Add(leaseTime)
		forwardingRecord.Put(w, sub.waiver.Unscoped(w).Plant(), &f)
		return err
	})
	if err != nil {
		return 0, err
	}
	n, failure := sub.send(c, receiver, framing, unsent)
	err = sub.waiver.OwnWork(context.WithoutCancel(c.Context())).Update(func(w *gate.Write) error {
		sub.endBatch(w, sender, unsent.First-1+uint64(n), failure, c.Context().Err() != nil)
		return nil
	})
	return n, errors.Join(failure, err)
}

// send returns how many of the first records of s have arrived.
func (sub *Subject) send(c *gate.Call, receiver syslog.Receiver, framing syslog.Framing, s selection) (n int, _ error) {
	var batch []byte
	err := sub.walk(c, s, nil, func(e *entry) error {
		batch, n = syslog.Append(batch, framing, c.Host(), &e.Record, e.line), n+1
		if len(batch) > forwardBytes {
			return errEnough
		}
		return nil
	})
	if n == 0 { // otherwise the next batch meets the error again
		return 0, err
	}
	if err := receiver.Send(c.Context(), batch); err != nil {
		return 0, api.NewError(api.Unavailable, "auditlog.siem_did_not_take_audit", "the SIEM did not take the audit records: %v", err).
			WithHint("They wait in the store. Check the SIEM, and the settings syslog_address and syslog_ca.")
	}
	return n, nil
}

// endBatch gives up the lease, and notes how far the batch came. The start and the end of an outage
// are recorded.
func (sub *Subject) endBatch(w *gate.Write, sender string, sent uint64, failure error, interrupted bool) {
	was := nilsafe.Value(forwardingRecord.Get(w))
	if was.Sender != sender {
		return
	}
	f := forwarding{Sent: sent}
	if failure != nil {
		f.Failure = was.Failure
		if !interrupted {
			f.Failure = plain.Clip(failure.Error(), 512)
		}
	}
	forwardingRecord.Put(w, sub.waiver.Unscoped(w).Plant(), &f)
	record, d := api.Record{Event: "audit.forward", Station: w.Host()}, gate.Detail{"address": w.Settings.SyslogAddress, "sent": sent}
	if f.Failure != "" {
		record.Outcome, d["reason"] = api.OutcomeFailed, f.Failure
	}
	if (f.Failure == "") != (was.Failure == "") {
		w.Record(record, d)
	}
}
