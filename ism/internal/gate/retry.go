package gate

import (
	"crypto/sha256"
	"errors"
	"strconv"
	"time"

	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/sealed"
	"github.com/icp/icp/ism/internal/store"
)

// A reply is committed with its call's change, so a retry finds both or neither. Its key is
// sealed.ReplyPrefix, the number of the hour, the number that the call's ID starts with, and the blinded call.
// Where the ID starts with a time, the replies of one commit share a page of the store.

// errReplayed ends the first step of a retry that has found its reply.
var errReplayed = errors.New("the call was answered before")

func replyHour(t time.Time) string { return sealed.Numbered(sealed.ReplyPrefix, uint64(t.Unix()/3600)) }

func (t *tx) replyKey(at time.Time) string {
	c := t.call
	if c.retryKey == "" {
		var station string // a station's replies are kept from every other machine
		if t.Machine.Place.IsStation() {
			station = string(t.Machine.Place)
		}
		body := sha256.Sum256(c.retryBody)
		c.retryKey = t.store.Vault.Blind(c.in.Op + "\x00" + station + "\x00" + c.in.Token + "\x00" + c.in.ID + "\x00" + string(body[:]))
	}
	order, _ := strconv.ParseUint(c.in.ID[:min(len(c.in.ID), 12)], 16, 64) // zero will do
	return sealed.Numbered(replyHour(at), order) + c.retryKey
}

func (c *Call) retriable() bool { return c.in.ID != "" && c.op.Effect == api.Writes }

// KnowRetryBy makes a retry known by its ID and by part alone, whatever its token and the rest of its body are.
// It must come before the first transaction.
func (c *Call) KnowRetryBy(part []byte) { c.retryBody, c.in.Token = part, "" }

// replay reports whether this call was applied before, and takes its reply if so.
// It comes before admission, because a retried sign-out has no session left.
func (t *tx) replay() bool {
	c := t.call
	if !c.retriable() {
		return false
	}
	for _, at := range []time.Time{t.Now, t.Now.Add(-time.Hour)} {
		kept := t.store.Read(t.replyKey(at))
		if kept == nil {
			continue
		}
		if expand := c.gate.handlers[c.op.Name].expandReply; expand != nil {
			kept = expand(&t.Read, kept)
		}
		c.reply, t.replayed, t.noRecord = kept, true, true
		return true
	}
	return false
}

// confirmReplay finds the reply once more, in a commit. A snapshot also shows a commit that is in doubt.
func (c *Call) confirmReplay() error {
	return c.update(func(*tx) error { // which runs only if there is no reply
		return api.NewError(api.Unavailable, "gate.first_attempt_lost", "the store has just lost the first attempt at this call").WithHint("Try again.")
	})
}

// keepReply takes the handler's encoded reply.
func (t *tx) keepReply(reply []byte, err error) error {
	t.call.reply = reply
	if t.shortReply != nil {
		reply = t.shortReply
	}
	if err == nil && t.call.retriable() {
		t.store.Write(t.replyKey(t.Now), reply)
	}
	return err
}

// ShortenKeptReply keeps what shorten returns for a retry, in place of the reply, unless that is nil.
// The handler needs ExpandingReplies.
func (w *Write) ShortenKeptReply(shorten func() []byte) {
	if w.call.retriable() {
		w.tx.shortReply = shorten()
	}
}

// ExpandingReplies returns h with the reverse of ShortenKeptReply. Expand is given every kept reply.
func (h Handler) ExpandingReplies(expand func(r *Read, kept []byte) []byte) Handler {
	h.expandReply = expand
	return h
}

func (t *tx) forgetOldReplies() {
	var keys []string
	for key := range t.store.Scan(store.Range{From: sealed.ReplyPrefix, To: replyHour(t.Now.Add(-time.Hour))}) {
		keys = append(keys, key)
	}
	for _, key := range keys {
		t.store.Delete(key)
	}
}
