package offline

import (
	"path/filepath"
	"slices"
	"strings"
	"time"
)

// A Status says how ready a station is for an outage.
type Status struct {
	Caches  []Cache // by name
	Waiting int     // records
	Limit   int     // of those
	// Damaged are the paths of the files that were set aside.
	Damaged []string
	// ClockBehind is how far the wall clock was set back, if that is enough to report.
	ClockBehind time.Duration
}

// A Cache is a user's cache that can be used now.
type Cache struct {
	User  string
	Until time.Time
}

// InOutage reports whether the ISM was out of reach when it was last tried.
func (c *Conn) InOutage() bool {
	_, outage := c.link.state()
	return outage != nil
}

// Status needs no password. It first refreshes the caches, if the ISM can be reached.
func (c *Conn) Status() (s Status, _ error) {
	if !c.inUse() {
		return s, nil
	}
	<-c.begin()
	<-c.refreshSoon()
	err := c.transact(func(t *transaction) error {
		s.Waiting, s.Limit = t.waiting(), c.spoolLimit
		for _, h := range t.CachedUsers {
			if _, err := c.folder.read(h.file()); err == nil {
				s.Caches = append(s.Caches, Cache{h.User, h.Until})
			} else {
				h.Stamp = "" // so that the ISM sends it again
			}
		}
		for _, name := range c.folder.list(damagedPrefix) {
			s.Damaged = append(s.Damaged, filepath.Join(c.folder.dir, name))
		}
		if t.behind > noticedLag {
			s.ClockBehind = t.behind
		}
		t.failed = c.folder.write(stateFile, t.encode()) // so that an unwritable folder is found before an outage
		return nil
	})
	slices.SortFunc(s.Caches, func(a, b Cache) int { return strings.Compare(a.User, b.User) })
	return s, err
}
