package ism

import (
	"sort"
	"strings"
	"time"

	"github.com/icp/icp/internal/formats/audit"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/store"
)

// A stretch is the records from first to last. It is empty if first > last.
type stretch struct{ first, last uint64 }

func (s stretch) length() uint64 { return max(s.last+1, s.first) - s.first }

func (s stretch) keys(prefix string, backwards bool) store.Range {
	return store.Range{From: numbered(prefix, s.first), To: numbered(prefix, s.last+1), Reverse: backwards}
}

// past returns what is left of s after seq, in the direction of reading.
func (s stretch) past(seq uint64, backwards bool) stretch {
	if backwards {
		return stretch{s.first, min(s.last, max(seq, 1)-1)}
	}
	return stretch{max(s.first, min(seq, s.last)+1), s.last}
}

// seqOf returns the number that ends a key.
func seqOf(key string) (seq uint64) {
	for _, b := range []byte(key[max(len(key)-8, 0):]) {
		seq = seq<<8 | uint64(b)
	}
	return seq
}

// A selection is a filter, resolved against the trail as it stood.
type selection struct {
	stretch
	backwards bool
	filter    audit.Filter
	index     []string // the prefixes in the index of the user's names; nil to read every record

	zone         *time.Location
	head, anchor audit.Head
}

// selectRecords also notes the filter for the call's record.
func (c *call) selectRecords(f api.AuditFilter) (s selection, err error) {
	if s.filter, err = audit.NewFilter(f); err != nil {
		return s, err
	}
	s.zone = c.settings.Timezone.Location
	since, until, err := audit.Period(f, c.now, s.zone)
	if err != nil {
		return s, err
	}
	if id := strings.TrimSpace(f.Emergency); id != "" {
		e := c.emergencyByID(id)
		if e == nil {
			return s, errNoEmergency(id).At("emergency")
		}
		if since.Before(e.Started) {
			since = e.Started
		}
	}
	if f != (api.AuditFilter{}) {
		c.detail["filter"] = f
	}
	s.head, s.anchor = *headRecord.get(c.records), anchorOf(c.records)
	s.stretch = stretch{s.anchor.Seq + 1, s.head.Seq}
	if !until.IsZero() {
		s.last = c.firstFrom(until, s.stretch) - 1
	}
	if !since.IsZero() {
		s.first = c.firstFrom(since, s.stretch)
	}
	if name := strings.TrimSpace(f.User); name != "" {
		s.index = []string{byUser(c.records, name)}
		if a := accountTable.get(c.records, name); a != nil {
			s.filter.UserID = a.ID
			for _, former := range a.FormerNames {
				s.index = append(s.index, byUser(c.records, former))
			}
		}
	}
	return s, nil
}

// firstFrom returns the first record in s that is not older than t, or the
// number after s. It judges a damaged record by the next sound one, so that
// the periods on either side of the damage can still be read.
func (c *call) firstFrom(t time.Time, s stretch) uint64 {
	return s.first + uint64(sort.Search(int(s.length()), func(i int) bool {
		for key, sealed := range c.scan(stretch{s.first + uint64(i), s.last}.keys(trailPrefix, false)) {
			if line, err := c.vault.Unseal(key, sealed); err == nil {
				if record, err := audit.Parse(line); err == nil {
					return !record.Time.Before(t)
				}
			}
		}
		return true
	}))
}
