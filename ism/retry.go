package ism

import (
	"crypto/sha256"
	"encoding/json"
	"strconv"
	"time"

	"github.com/icp/icp/ism/api"
)

// replyPrefix, an hour's number, the number that a call's ID starts with, and
// the blinded call lead to its reply. Where that number is a time, the replies
// of one commit share a page of the store. A reply is committed with its call's
// change, so a retry finds both or neither.
const replyPrefix = "q/"

func replyHour(t time.Time) string { return numbered(replyPrefix, uint64(t.Unix()/3600)) }

func (c *call) replyKey(t time.Time) string {
	if c.blinded == "" {
		body := sha256.Sum256(c.essence)
		c.blinded = c.vault.Blind(c.Op + "\x00" + c.boundTo() + "\x00" + c.Token + "\x00" + c.ID + "\x00" + string(body[:]))
	}
	order, _ := strconv.ParseUint(c.ID[:min(len(c.ID), 12)], 16, 64) // zero will do
	return numbered(replyHour(t), order) + c.blinded
}

// boundTo keeps a station's replies from every other machine.
func (c *call) boundTo() string {
	if c.place.isStation() {
		return string(c.place)
	}
	return ""
}

func (r *request) retriable() bool { return r.ID != "" && r.op.Effect == api.Writes }

// replayed reports whether this call was applied before, and takes its reply
// if so. That comes before admission, since a retried sign-out has no session left.
func (c *call) replayed() bool {
	if !c.retriable() {
		return false
	}
	for _, t := range []time.Time{c.now, c.now.Add(-time.Hour)} {
		if c.reply = c.unabridged(c.read(c.replyKey(t))); c.reply != nil {
			c.silent = true
			return true
		}
	}
	return false
}

// keep takes the handler's encoded reply.
func (c *call) keep(reply []byte, err error) error {
	if c.reply = reply; c.kept == nil {
		c.kept = reply
	}
	if err == nil && c.retriable() {
		c.write(c.replyKey(c.now), c.kept)
	}
	return err
}

// answer returns the kept reply, unless the call failed after all.
func (r *request) answer(err error) (json.RawMessage, error) {
	if err != nil {
		return nil, err
	}
	return r.reply, nil
}
