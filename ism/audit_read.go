package ism

import (
	"errors"

	"github.com/icp/icp/internal/formats/audit"
	"github.com/icp/icp/ism/api"
)

// One view reads no more of the trail than this, so that no write waits long.
const (
	viewRecords = 1024
	viewBytes   = 2 << 20
)

// An entry is a record with its line as it was hashed.
type entry struct {
	api.Record
	line []byte
}

// errEnough ends a walk early, and is not passed on.
var errEnough = errors.New("enough records")

// walk visits the selected records, outside any transaction, after each of
// which it tells progress, unless that is nil, how many it has passed. A record
// that is missing or does not open ends it with an error that names it.
func (r *request) walk(s selection, progress func(done, total uint64), visit func(*entry) error) error {
	total := s.length()
	var batch []entry
	for s.length() > 0 {
		if err := r.ctx.Err(); err != nil {
			return err
		}
		var damage error
		err := r.view(func(c *call) error {
			batch, damage = c.readSome(&s, batch[:0])
			return nil
		})
		if err != nil {
			return err
		}
		for i := range batch {
			e := &batch[i]
			seq := e.Seq
			if e.Record, err = audit.Parse(e.line); err != nil {
				return audit.Broken(seq, "was altered: it is not a record")
			} else if e.Seq != seq {
				return audit.Broken(seq, "is not in its place: record %d stands there", e.Seq)
			}
			if !s.filter.Matches(&e.Record) {
				continue
			}
			if err := visit(e); errors.Is(err, errEnough) {
				return nil
			} else if err != nil {
				return err
			}
		}
		if damage != nil {
			return damage
		}
		if progress != nil {
			progress(total-s.length(), total)
		}
	}
	return nil
}

// readSome opens the next records of s, and takes them off it. It returns
// those before any damage.
func (c *call) readSome(s *selection, batch []entry) (_ []entry, damage error) {
	if anchor := anchorOf(c.records); anchor.Seq >= s.first {
		return nil, api.Errorf(api.Conflict, "the records up to %d were archived while they were being read", anchor.Seq).WithHint("Try again.")
	}
	size := 0
	part, indexed := s.nextPart()
	take := func(seq uint64, sealed []byte) (more bool) {
		if sealed == nil {
			damage = audit.Broken(seq, "is missing")
			return false
		}
		line, err := c.vault.Unseal(numbered(trailPrefix, seq), sealed)
		if err != nil {
			damage = audit.Broken(seq, "was altered, or moved here from another place: its seal does not open")
			return false
		}
		batch, size = append(batch, entry{api.Record{Seq: seq}, line}), size+len(line)
		s.stretch, part = s.past(seq, s.backwards), part.past(seq, s.backwards)
		return len(batch) < viewRecords && size < viewBytes && part.length() > 0
	}
	if indexed {
		for _, seq := range c.indexed(s, part) {
			sealed, err := c.tx.Get(numbered(trailPrefix, seq))
			if c.fail(err); !take(seq, sealed) {
				return batch, damage
			}
		}
		s.first = part.last + 1 // read backwards, the part was all that was left
		return batch, nil
	}
	next := func() uint64 {
		if s.backwards {
			return s.last
		}
		return s.first
	}
	for key, sealed := range c.scan(part.keys(trailPrefix, s.backwards)) {
		if key != numbered(trailPrefix, next()) {
			break
		}
		if !take(next(), sealed) {
			return batch, damage
		}
	}
	take(next(), nil)
	return batch, damage
}
