package auditlog

import (
	"slices"
	"strings"

	"github.com/icp/icp/internal/formats/audit"
	"github.com/icp/icp/ism/internal/gate"
	"github.com/icp/icp/ism/internal/sealed"
)

// nextPart returns the start of s, in the direction of reading, that lies on
// one side of the index's end, and whether the index serves for it.
func (s *selection) nextPart() (_ sealed.Span, indexed bool) {
	end := sealed.LastIndexed(s.head.Seq)
	switch {
	case s.index == nil, s.First > end:
		return s.Span, false
	case s.backwards && s.Last > end:
		return sealed.Span{First: end + 1, Last: s.Last}, false
	}
	return sealed.Span{First: s.First, Last: min(s.Last, end)}, true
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
	prefixes map[string]string // by user name
	pending  []indexEntry
}

type indexEntry struct {
	user string
	seq  uint64
}

func (x *indexCheck) expect(user string, seq uint64) error {
	if user != "" && seq <= x.last {
		x.pending = append(x.pending, indexEntry{strings.Clone(user), seq})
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
