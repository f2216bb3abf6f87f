package auditlog

import (
	"slices"
	"strings"

	"github.com/icp/icp/internal/formats/audit"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/gate"
	"github.com/icp/icp/ism/internal/sealed"
)

// nextPart returns the start of s, in the direction of reading, that lies all
// inside or all outside the index, and whether the index serves for it.
func (s *selection) nextPart() (_ sealed.Span, indexed bool) {
	index := sealed.Span{First: 1, Last: sealed.LastIndexed(s.head.Seq)}
	if !s.filter.OnlyActs {
		index = s.guide.Mentions
	}
	inside := sealed.Span{First: max(s.First, index.First), Last: min(s.Last, index.Last)}
	switch {
	case s.index == nil, inside.Length() == 0:
		return s.Span, false
	case s.backwards && s.Last > inside.Last:
		return sealed.Span{First: inside.Last + 1, Last: s.Last}, false
	case !s.backwards && s.First < inside.First:
		return sealed.Span{First: s.First, Last: inside.First - 1}, false
	}
	return inside, true
}

// fromIndex returns the next records of part that the index has under the user's
// names: all of them, or at least as many as one view reads.
func fromIndex(tx *sealed.Tx, s *selection, part sealed.Span) []uint64 {
	var found []uint64
	for _, prefix := range s.index {
		limit := len(found) + viewRecords
		for key := range tx.Scan(part.Keys(prefix, s.backwards)) {
			found = append(found, sealed.NumberOf(key))
			if len(found) == limit {
				break
			}
		}
	}
	slices.Sort(found)
	found = slices.Compact(found)
	if s.backwards {
		slices.Reverse(found)
	}
	return found
}

// An indexCheck finds a record that the index of users does not lead to, which
// a search by user would pass over although the chain is whole.
type indexCheck struct {
	c        *gate.Call
	raw      gate.RawStore
	last     uint64            // the end of the index
	mentions sealed.Span       // see sealed.Guide
	prefixes map[string]string // by user name
	pending  []indexEntry
}

type indexEntry struct {
	user string
	seq  uint64
}

func (x *indexCheck) expect(r *api.Record) error {
	if r.Seq <= x.last {
		for _, user := range sealed.IndexedNames(r, x.mentions.Has(r.Seq)) {
			x.pending = append(x.pending, indexEntry{strings.Clone(user), r.Seq})
		}
	}
	if len(x.pending) < viewRecords {
		return nil
	}
	return x.flush()
}

func (x *indexCheck) flush() error {
	pending := x.pending
	x.pending = x.pending[:0]
	if len(x.prefixes) > 50*viewRecords {
		clear(x.prefixes)
	}
	return x.c.View(func(r *gate.Read) error {
		archived := sealed.Anchor(x.raw.Tx(r)).Seq // records may have been archived meanwhile
		for _, e := range pending {
			if x.prefixes[e.user] == "" {
				x.prefixes[e.user] = sealed.IndexOf(x.raw.Tx(r), e.user)
			}
			mark, err := x.raw.Tx(r).Raw.Get(sealed.Numbered(x.prefixes[e.user], e.seq))
			r.Fail(err)
			if mark == nil && e.seq > archived {
				return audit.Broken(e.seq, "was taken out of the index of users, so a search by user would miss it")
			}
		}
		return nil
	})
}
