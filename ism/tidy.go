package ism

import (
	"context"
	"errors"
	"os"
	"runtime"
	"syscall"
	"time"

	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/store"
)

const (
	heartbeat = 2 * time.Minute // how often watching is noted in the store
	lostAfter = 5 * time.Minute
	// An ended session tells its panel why, and a lost launch can still report
	// its exit, for this long.
	endedKept = 10 * time.Minute
	lostKept  = 30 * 24 * time.Hour
)

// presence is the last sign of life from a panel or a launcher.
type presence struct {
	Seen    time.Time `json:"seen"`
	Process process   `json:"process,omitzero"`
}

// A process is an in-process caller, whose death can be seen at once, and
// whose silence means nothing while the machine sleeps.
type process struct {
	Host string `json:"host"`
	PID  int    `json:"pid"`
}

func (c *call) gone(p presence) bool {
	silence := c.now.Sub(p.Seen)
	if p.Process.PID == 0 || p.Process.Host != c.ism.host {
		return silence > lostAfter
	}
	return !alive(p.Process.PID) || silence > 24*time.Hour // by then the number is another's
}

func alive(pid int) bool {
	p, err := os.FindProcess(pid)
	if err != nil {
		return errors.Is(err, os.ErrPermission)
	}
	defer p.Release() //nolint:errcheck // nothing is left to do about a handle
	return runtime.GOOS == "windows" || !errors.Is(p.Signal(syscall.Signal(0)), os.ErrProcessDone)
}

// tidy closes the login sessions and launches that nobody will, and forgets
// what has had its time. It takes the write lock only if there is work. A
// failure leaves the work for the next time.
func (s *ISM) tidy(ctx context.Context) {
	if s.server != nil {
		_ = s.server.tidy(ctx)
	} else {
		_ = s.doChores(ctx)
	}
}

// tidyInPassing is tidy for an ISM that has no background work to rely on.
func (s *ISM) tidyInPassing(ctx context.Context) {
	if s.server == nil || !s.server.keepingUp() {
		s.tidy(ctx)
	}
}

func (s *ISM) doChores(ctx context.Context) error {
	var needed bool
	r := s.internal(ctx)
	err := r.view(func(c *call) error {
		needed = len(c.chores()) > 0
		return nil
	})
	if err != nil || !needed {
		return err
	}
	return r.update(func(c *call) error {
		for _, chore := range c.chores() {
			chore()
		}
		return nil
	})
}

func (c *call) chores() (chores []func()) {
	referred, running := map[string]bool{}, map[string]bool{} // by session ID
	for l := range launchTable.all(c.records) {
		switch {
		case l.Lost && c.now.Sub(l.Seen) > lostKept:
			chores = append(chores, func() { launchTable.delete(c.records, l.ID) })
			continue
		case l.Lost:
		case c.gone(l.presence):
			chores = append(chores, func() { c.loseLaunch(l) })
		default:
			running[l.Session] = true
		}
		referred[l.Session] = true
	}
	for s := range sessionTable.all(c.records) {
		switch {
		case s.Ended != "":
			if !referred[s.ID] && c.now.Sub(s.EndedAt) > endedKept {
				chores = append(chores, func() { sessionTable.delete(c.records, s.ID) })
			}
		case running[s.ID]:
		case s.Panel && c.gone(s.presence):
			chores = append(chores, func() { c.endSession(s, endedLost, detail{"last_seen": s.Seen.UTC().Truncate(time.Second)}) })
		case !s.Panel && (!c.now.Before(c.idlesAt(s)) || !c.now.Before(c.agesAt(s))):
			chores = append(chores, func() { c.endSession(s, endedIdle, detail{"last_seen": s.LastActive.UTC().Truncate(time.Second)}) })
		}
	}
	chores = append(chores, c.lapsedEmergencies()...)
	forget := func(key string) { chores = append(chores, func() { c.delete(key) }) }
	for _, counts := range []table[failures]{failureTable, codeFailureTable} {
		for key, sealed := range c.scan(store.Prefix(string(counts))) {
			if f := decode[failures](c.records, c.open(key, sealed)); f != nil && f.Forgotten(c.now) {
				forget(key)
			}
		}
	}
	for key := range c.scan(store.Range{From: replyPrefix, To: replyHour(c.now.Add(-time.Hour))}) {
		forget(key)
	}
	return append(chores, c.promptChores()...)
}

func (c *call) loseLaunch(l *launch) {
	l.Lost = true
	launchTable.put(c.records, l.ID, l)
	record := l.about(api.LaunchExit.Name, c.sessionOfLaunch(l))
	record.Outcome = api.OutcomeFailed
	c.record(record, detail{"lost": true, "last_seen": l.Seen.UTC().Truncate(time.Second)})
}
