// Package watch is the long poll with which panels and launchers wait for a change. Watching is also their sign of life.
// It may import the gate, sessions, dirsync, modules, launches, approvals and signin.
package watch

import (
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"time"

	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/dirsync"
	"github.com/icp/icp/ism/internal/gate"
	"github.com/icp/icp/ism/internal/modules"
	"github.com/icp/icp/ism/internal/signin"
)

// Subject is the long poll's part of the ISM.
type Subject struct {
	waiver  gate.Waiver
	signin  *signin.Subject
	modules *modules.Subject
	dirsync *dirsync.Subject
}

// New returns the subject.
func New(waiver gate.Waiver, s *signin.Subject, m *modules.Subject, dir *dirsync.Subject) *Subject {
	return &Subject{waiver, s, m, dir}
}

// Handlers returns the one operation.
func (sub *Subject) Handlers() []gate.Handler {
	return []gate.Handler{gate.Manual(api.Watch, sub.watch).Before(sub.dirsync.StartIfSet)}
}

// Changed has nothing to do: the gate wakes the watches that a change concerns.
func (*Subject) Changed(*gate.Write, gate.Unscoped, gate.Diff) {}

// Restored has nothing to do: this subject has no table.
func (*Subject) Restored(*gate.Write, gate.Unscoped) {}

// Expire has nothing to do: this subject has no table.
func (*Subject) Expire(*gate.Write, gate.Unscoped) {}

const longestWatch = 25 * time.Second

func (sub *Subject) watch(c *gate.Call, req api.WatchRequest) (api.WatchReply, error) {
	for giveUp := time.Now().Add(longestWatch); ; req.Active = false {
		snap, err := sub.look(c, req)
		left := time.Until(giveUp)
		if err != nil || snap.reply.Stamp != req.Since || left <= 0 {
			return snap.reply, err
		}
		changed, stop := c.AwaitChange(snap.user, snap.version)
		wait, news := min(snap.lasts, left), snap.menuChanged
		snap = snapshot{} // thousands may wait here, so none keeps its menu in memory
		select {
		case <-changed:
		case <-news:
		case <-time.After(wait):
		case <-c.Context().Done():
			stop()
			return api.WatchReply{}, c.Context().Err()
		}
		stop()
	}
}

// look takes a snapshot, and makes the write that it calls for.
func (sub *Subject) look(c *gate.Call, req api.WatchRequest) (snap snapshot, _ error) {
	take := func(r *gate.Read) snapshot {
		if req.Launch != "" {
			return ofLaunch(r, req.Launch)
		}
		return sub.ofSession(r, req)
	}
	err := c.View(func(r *gate.Read) error {
		snap = take(r)
		data, err := json.Marshal(snap.reply)
		digest := sha256.Sum256(data)
		snap.reply.Stamp, snap.version = hex.EncodeToString(digest[:12]), r.Version()
		if !snap.reply.RunsOut.IsZero() {
			snap.reply.Now = r.Now.UTC()
		}
		return err
	})
	if err == nil && snap.write != nil {
		// A revocation must reach its program even if the disk is full.
		_ = c.Update(func(w *gate.Write) error {
			if again := take(w.Read); again.write != nil {
				again.write(w, sub.waiver.Unscoped(w).Anybody())
			}
			return nil
		})
	}
	return snap, err
}
