// Package launches owns the programs that are running: it decides a launch, releases its stored values, judges
// whether it is still permitted, and records its exit.
// It may import the gate, sessions, secrets, passwords, emergency and modules.
package launches

import (
	"math/rand/v2"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/icp/icp/internal/policy"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/gate"
	"github.com/icp/icp/ism/internal/modules"
	"github.com/icp/icp/ism/internal/passwords"
)

// Subject is the launches' part of the ISM.
type Subject struct {
	waiver     gate.Waiver
	modules    *modules.Subject
	safeguards Safeguards
	lastID     atomic.Uint64
}

// Safeguards are the password and the approval that a function may need.
type Safeguards interface {
	// ProveLaunch checks the password of a request, if it has one.
	ProveLaunch(*gate.Call, api.LaunchRequest) (passwords.Proof, error)
	// PassLaunch refuses a launch that lacks a safeguard, and uses up its approval.
	PassLaunch(*gate.Write, *policy.Node, api.LaunchRequest, passwords.Proof) error
}

// New returns the subject.
func New(waiver gate.Waiver, m *modules.Subject, safeguards Safeguards) *Subject {
	sub := &Subject{waiver: waiver, modules: m, safeguards: safeguards}
	sub.lastID.Store(rand.Uint64())
	return sub
}

// Handlers returns the operations that start and end a launch.
func (sub *Subject) Handlers() []gate.Handler {
	return []gate.Handler{
		gate.Prepared(api.LaunchStart, sub.safeguards.ProveLaunch, sub.start).ExpandingReplies(expandReply),
		gate.Prepared(api.LaunchExit, knowRetryByLaunch, sub.exit),
	}
}

// Changed carries renames of applications and functions into the launches. A launch of something removed
// keeps its path, and Revoked reports it.
func (*Subject) Changed(w *gate.Write, all gate.Unscoped, d gate.Diff) {
	moved := d.MovedPaths()
	if len(moved) == 0 {
		return
	}
	for _, l := range slices.Collect(All(w.Read)) {
		to := moved[l.Path]
		if app, below, found := strings.Cut(l.Path, "/"); to == "" && found && moved[app] != "" {
			to = moved[app] + "/" + below // a module's function, which the policy does not list
		}
		if to != "" {
			l.Path = to
			Save(w, all.Anybody(), l)
		}
	}
}

// Restored records every launch as lost, and deletes it so that its token is void.
func (*Subject) Restored(w *gate.Write, all gate.Unscoped) {
	for _, l := range slices.Collect(All(w.Read)) {
		if !l.Lost {
			markLost(w, all.Anybody(), l)
		}
		table.Delete(w, all.Anybody(), l)
	}
}

// lostKept is how long a lost launch can still report its exit.
const lostKept = 30 * 24 * time.Hour

// Expire records the launches that show no sign of life as lost.
func (*Subject) Expire(w *gate.Write, all gate.Unscoped) {
	for _, l := range slices.Collect(All(w.Read)) {
		switch {
		case l.Lost && w.Now.Sub(l.Seen) > lostKept:
			table.Delete(w, all.Anybody(), l)
		case !l.Lost && l.Gone(w.Host(), w.Now):
			markLost(w, all.Anybody(), l)
		}
	}
}

func markLost(w *gate.Write, who gate.User, l *Launch) {
	l.Lost = true
	table.Put(w, who, l)
	record := l.About(api.LaunchExit.Name, SessionOf(w.Read, l))
	record.Outcome = api.OutcomeFailed
	w.Record(record, gate.Detail{"lost": true, "last_seen": l.Seen.UTC().Truncate(time.Second)})
}
