package auditlog

import (
	"sort"
	"time"

	"github.com/icp/icp/internal/formats/audit"
	"github.com/icp/icp/ism/internal/sealed"
)

// narrowTo narrows s to the shortest span that has all the records of a period. Either time may be zero.
// After the clock was set back, others may lie among them, which the filter then leaves out.
func (s *selection) narrowTo(tx *sealed.Tx, since, until time.Time) {
	if since.IsZero() && until.IsZero() {
		return
	}
	var found []sealed.Span
	for _, run := range s.guide.Runs(s.Span) {
		if run.First <= s.guide.Unordered {
			s.gaps = true
		} else {
			whole := run
			if !until.IsZero() {
				run.Last = firstFrom(tx, until, whole) - 1
			}
			if !since.IsZero() {
				run.First = firstFrom(tx, since, whole)
			}
		}
		if run.Length() > 0 {
			s.gaps = s.gaps || len(found) > 0 && found[len(found)-1].Last+1 < run.First
			found = append(found, run)
		}
	}
	s.filter.Since, s.filter.Until = since, until
	if len(found) == 0 {
		s.First = s.Last + 1
		return
	}
	s.Span = sealed.Span{First: found[0].First, Last: found[len(found)-1].Last}
}

// lastBefore returns where the oldest records of s end, if they are to be older than t. Records that a wrong
// clock dated in the future count as old, if older ones follow.
func (s *selection) lastBefore(tx *sealed.Tx, t, now time.Time) uint64 {
	last := s.First - 1
	for _, run := range s.guide.Runs(s.Span) {
		next := firstFrom(tx, t, run)
		if next > run.First {
			last = next - 1
		}
		if next < firstFrom(tx, now, run) {
			break
		}
	}
	return last
}

// firstFrom returns the first record in a run that is not older than t, or the
// number after the run. It judges a damaged record by the next sound one, so that
// the periods on either side of the damage can still be read.
func firstFrom(tx *sealed.Tx, t time.Time, run sealed.Span) uint64 {
	return run.First + uint64(sort.Search(int(run.Length()), func(i int) bool {
		for key, value := range tx.Scan(sealed.Span{First: run.First + uint64(i), Last: run.Last}.Keys(sealed.TrailPrefix, false)) {
			if line, err := tx.Vault.Unseal(key, value); err == nil {
				if record, err := audit.Parse(line); err == nil {
					return !record.Time.Before(t)
				}
			}
		}
		return true
	}))
}
