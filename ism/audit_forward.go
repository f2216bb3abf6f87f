package ism

import (
	"context"
	"crypto/rand"
	"errors"
	"log/slog"
	"os"
	"time"

	"github.com/icp/icp/internal/outbound/syslog"
	"github.com/icp/icp/internal/text/plain"
	"github.com/icp/icp/ism/api"
)

const (
	forwardingKey = "forwarding"
	forwardEvery  = time.Second
	forwardBytes  = 2 << 20 // of one batch, which is also the most that is ever sent twice
	forwardTurn   = 2 * syslog.Patience
	slowestRetry  = 30 * time.Second
)

// forwarding is how far the trail has reached the SIEM, and whose turn it is to send.
type forwarding struct {
	Sent    uint64 `json:"sent"`
	Failure string `json:"failure,omitempty"` // of the last try

	Sender  string    `json:"sender,omitempty"`
	Process process   `json:"process,omitzero"`
	Until   time.Time `json:"until,omitzero"`
}

func forwardingOf(r *records) forwarding { return orZero(decode[forwarding](r, r.read(forwardingKey))) }

var errOthersTurn = errors.New("another process is forwarding the audit trail")

// Forward sends the SIEM the audit records that it has not had, and returns how
// many there were. Each arrives at least once, and in order. It waits for any
// other process that is sending.
func (s *ISM) Forward(ctx context.Context) (sent int, err error) {
	defer contain(&err)
	for {
		n, err := s.internal(ctx).forwardBatch()
		if sent += n; errors.Is(err, errOthersTurn) && pause(ctx, forwardEvery/5) {
			continue
		}
		if err != nil || n == 0 {
			return sent, err
		}
	}
}

// KeepForwarding calls Forward until ctx ends, whenever the settings name a
// SIEM, and logs what changes. Any number of processes may do so for one store.
func (s *ISM) KeepForwarding(ctx context.Context) {
	for wait, failing := forwardEvery, false; pause(ctx, wait); {
		_, err := s.Forward(ctx)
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

// pause reports whether d passed before ctx ended.
func pause(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
	return ctx.Err() == nil
}

func (r *request) forwardBatch() (n int, _ error) {
	var receiver syslog.Receiver
	var unsent selection
	look := func(c *call) (f forwarding, err error) {
		if c.settings.SyslogAddress == "" {
			return f, api.Errorf(api.NotFound, "no SIEM is set to forward the audit trail to").
				WithHint("An administrator can set syslog_address, such as to tls://siem.example:6514.")
		}
		f = forwardingOf(c.records)
		unsent.stretch = stretch{max(f.Sent, anchorOf(c.records).Seq) + 1, headRecord.get(c.records).Seq}
		if c.now.Before(f.Until) && (f.Process.Host != c.ism.host || alive(f.Process.PID)) {
			return f, errOthersTurn
		}
		receiver, err = syslog.NewReceiver(c.settings.SyslogAddress, c.settings.SyslogCA)
		return f, err
	}
	// An idle forwarder only reads.
	if err := r.view(func(c *call) error { _, err := look(c); return err }); err != nil || unsent.length() == 0 {
		return 0, err
	}
	sender := rand.Text()
	err := r.update(func(c *call) error {
		f, err := look(c)
		f.Sender, f.Process, f.Until = sender, process{c.ism.host, os.Getpid()}, c.now.Add(forwardTurn)
		c.write(forwardingKey, encode(c.records, &f))
		return err
	})
	if err != nil {
		return 0, err
	}
	n, failure := r.send(receiver, unsent)
	err = r.ism.internal(context.WithoutCancel(r.ctx)).update(func(c *call) error {
		c.endTurn(sender, unsent.first-1+uint64(n), failure, r.ctx.Err() != nil)
		return nil
	})
	return n, errors.Join(failure, err)
}

// send returns how many of the first records of s have arrived.
func (r *request) send(receiver syslog.Receiver, s selection) (n int, _ error) {
	var batch []byte
	err := r.walk(s, nil, func(e *entry) error {
		if batch, n = syslog.Append(batch, r.ism.host, &e.Record, e.line), n+1; len(batch) > forwardBytes {
			return errEnough
		}
		return nil
	})
	if n == 0 { // otherwise the next batch meets the error again
		return 0, err
	}
	if err := receiver.Send(r.ctx, batch); err != nil {
		return 0, api.Errorf(api.Unavailable, "the SIEM did not take the audit records: %v", err).
			WithHint("They wait in the store. Check the SIEM, and the settings syslog_address and syslog_ca.")
	}
	return n, nil
}

// endTurn notes how a batch fared. The start and the end of an outage are recorded.
func (c *call) endTurn(sender string, sent uint64, failure error, interrupted bool) {
	was := forwardingOf(c.records)
	if was.Sender != sender {
		return
	}
	f := forwarding{Sent: sent}
	if failure != nil {
		if f.Failure = was.Failure; !interrupted {
			f.Failure = plain.Clip(failure.Error(), 512)
		}
	}
	c.write(forwardingKey, encode(c.records, &f))
	record, d := api.Record{Event: "audit.forward", Station: c.ism.host}, detail{"address": c.settings.SyslogAddress, "sent": sent}
	if f.Failure != "" {
		record.Outcome, d["reason"] = api.OutcomeFailed, f.Failure
	}
	if (f.Failure == "") != (was.Failure == "") {
		c.record(record, d)
	}
}
