package auditlog

import (
	"errors"

	"github.com/icp/icp/internal/formats/audit"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/gate"
	"github.com/icp/icp/ism/internal/sealed"
)

// One view reads no more records of the trail than this, so that no write waits long.
const viewRecords = 1024

// An entry is a record with its line as it was hashed.
type entry struct {
	api.Record
	line []byte
}

// errEnough ends a walk early, and is not passed on.
var errEnough = errors.New("enough records")

// walk visits the selected records, outside any transaction. After each batch it tells progress, which
// may be nil, how many it has passed. A record that is missing or does not open ends the walk with an
// error that names it.
func (sub *Subject) walk(c *gate.Call, s selection, progress func(done, total uint64), visit func(*entry) error) error {
	total := s.Length()
	var batch []entry
	for s.Length() > 0 {
		if err := c.Context().Err(); err != nil {
			return err
		}
		var damage error
		err := c.View(func(r *gate.Read) error {
			batch, damage = readSome(sub.raw.Tx(r), &s, batch[:0])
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
			progress(total-s.Length(), total)
		}
	}
	return nil
}

// readSome opens the next records of s, and takes them off it. It returns
// those before any damage.
func readSome(tx *sealed.Tx, s *selection, batch []entry) (_ []entry, damage error) {
	if anchor := sealed.Anchor(tx); anchor.Seq >= s.First {
		return nil, api.NewError(api.Conflict, "auditlog.records_up_archived_while_they",
			"the records up to %d were archived while they were being read", anchor.Seq).
			WithHint("Try again.")
	}
	size := 0
	part, indexed := s.nextPart()
	take := func(seq uint64, value []byte) (more bool) {
		if value == nil {
			damage = audit.Broken(seq, "is missing")
			return false
		}
		line, err := tx.Vault.Unseal(sealed.Numbered(sealed.TrailPrefix, seq), value)
		if err != nil {
			damage = audit.Broken(seq, "was altered, or moved here from another place: its seal does not open")
			return false
		}
		batch, size = append(batch, entry{api.Record{Seq: seq}, line}), size+len(line)
		s.Span, part = s.Past(seq, s.backwards), part.Past(seq, s.backwards)
		return len(batch) < viewRecords && size < sealed.ViewBytes && part.Length() > 0
	}
	if inside := part; indexed {
		for _, seq := range fromIndex(tx, s, part) {
			value, err := tx.Raw.Get(sealed.Numbered(sealed.TrailPrefix, seq))
			tx.Fail(err)
			if !take(seq, value) {
				return batch, damage
			}
		}
		if s.backwards {
			s.Last = min(s.Last, inside.First-1)
		} else {
			s.First = inside.Last + 1
		}
		return batch, nil
	}
	next := func() uint64 {
		if s.backwards {
			return s.Last
		}
		return s.First
	}
	for key, value := range tx.Scan(part.Keys(sealed.TrailPrefix, s.backwards)) {
		if key != sealed.Numbered(sealed.TrailPrefix, next()) {
			break
		}
		if !take(next(), value) {
			return batch, damage
		}
	}
	take(next(), nil)
	return batch, damage
}

func recordAt(tx *sealed.Tx, seq uint64) (api.Record, error) {
	one, damage := readSome(tx, &selection{Span: sealed.Span{First: seq, Last: seq}}, nil)
	if damage != nil {
		return api.Record{}, damage
	}
	return audit.Parse(one[0].line)
}
