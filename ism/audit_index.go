package ism

import (
	"slices"
	"strings"

	"github.com/icp/icp/internal/formats/audit"
	"github.com/icp/icp/internal/text/names"
)

const (
	// byUserPrefix, a blinded user name and a sequence number lead to nothing:
	// the keys are the index, and their one-byte value is not sealed.
	byUserPrefix = "i/"
	// The index grows by whole blocks of records, and a search reads through
	// those after the last. Entered one by one, each record would have another
	// page of the store written. The size is part of the store's format.
	indexBlock = 512
)

// byUser returns the prefix of the index keys of one user name.
func byUser(r *records, name string) string {
	return byUserPrefix + r.vault.Blind(byUserPrefix+names.Key(name))
}

// lastIndexed returns where the index ends in a trail that ends at head.
func lastIndexed(head uint64) uint64 { return head - head%indexBlock }

// index enters records. A damaged one must not stop the plant, and is left for
// a verification to find.
func (t trail) index(s stretch) {
	if s.length() == 0 {
		return
	}
	var keys []string
	for key, sealed := range t.scan(s.keys(trailPrefix, false)) {
		line, _ := t.vault.Unseal(key, sealed)
		if record, _ := audit.Parse(line); record.User != "" {
			keys = append(keys, numbered(byUser(t.records, record.User), seqOf(key)))
		}
	}
	for _, key := range keys {
		t.fail(t.tx.Put(key, []byte{1}))
	}
}

// nextPart returns the start of s, in the direction of reading, that lies on
// one side of the index's end, and whether the index serves for it.
func (s *selection) nextPart() (_ stretch, indexed bool) {
	end := lastIndexed(s.head.Seq)
	switch {
	case s.index == nil, s.first > end:
		return s.stretch, false
	case s.backwards && s.last > end:
		return stretch{end + 1, s.last}, false
	}
	return stretch{s.first, min(s.last, end)}, true
}

// indexed returns the next records of part that the index has under the user's
// names: all of them, or at least as many as one view reads.
func (c *call) indexed(s *selection, part stretch) []uint64 {
	var found []uint64
	for _, prefix := range s.index {
		limit := len(found) + viewRecords
		for key := range c.scan(part.keys(prefix, s.backwards)) {
			if found = append(found, seqOf(key)); len(found) == limit {
				break
			}
		}
	}
	slices.Sort(found)
	if found = slices.Compact(found); s.backwards {
		slices.Reverse(found)
	}
	return found
}

// An indexCheck finds a record that the index of users does not lead to, which
// a search by user would pass over although the chain is whole.
type indexCheck struct {
	r        *request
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
	return x.r.view(func(c *call) error {
		archived := anchorOf(c.records).Seq // meanwhile, perhaps
		for _, e := range pending {
			if x.prefixes[e.user] == "" {
				x.prefixes[e.user] = byUser(c.records, e.user)
			}
			mark, err := c.tx.Get(numbered(x.prefixes[e.user], e.seq))
			if c.fail(err); mark == nil && e.seq > archived {
				return audit.Broken(e.seq, "was taken out of the index of users, so a search by user would miss it")
			}
		}
		return nil
	})
}
