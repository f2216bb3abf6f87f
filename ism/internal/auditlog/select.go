package auditlog

import (
	"sort"
	"strings"
	"time"

	"github.com/icp/icp/internal/formats/audit"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/emergency"
	"github.com/icp/icp/ism/internal/gate"
	"github.com/icp/icp/ism/internal/sealed"
)

// A selection is a filter, resolved against the trail as it stood.
type selection struct {
	sealed.Span
	backwards bool
	filter    audit.Filter
	index     []string // the prefixes in the index of the user's names; nil to read every record

	zone         *time.Location
	head, anchor audit.Head
}

// selectRecords also notes the filter for the call's record.
func (sub *Subject) selectRecords(r *gate.Read, f api.AuditFilter) (s selection, err error) {
	if s.filter, err = audit.NewFilter(f); err != nil {
		return s, err
	}
	s.zone = r.Settings.Timezone.Location
	since, until, err := audit.Period(f, r.Now, s.zone)
	if err != nil {
		return s, err
	}
	if id := strings.TrimSpace(f.Emergency); id != "" {
		e := emergency.ByID(r, id)
		if e == nil {
			return s, emergency.ErrUnknown(id).At("emergency")
		}
		if since.Before(e.Started) {
			since = e.Started
		}
	}
	if f != (api.AuditFilter{}) {
		r.Detail["filter"] = f
	}
	s.head, s.anchor = *sealed.HeadRecord.Get(sub.raw.Tx(r)), sealed.Anchor(sub.raw.Tx(r))
	s.Span = sealed.Span{First: s.anchor.Seq + 1, Last: s.head.Seq}
	if !until.IsZero() {
		s.Last = firstFrom(sub.raw.Tx(r), until, s.Span) - 1
	}
	if !since.IsZero() {
		s.First = firstFrom(sub.raw.Tx(r), since, s.Span)
	}
	if name := strings.TrimSpace(f.User); name != "" {
		s.index = []string{sealed.IndexOf(sub.raw.Tx(r), name)}
		if a := r.Users.Get(name); a != nil {
			s.filter.UserID = a.ID
			for _, former := range a.FormerNames {
				s.index = append(s.index, sealed.IndexOf(sub.raw.Tx(r), former))
			}
		}
	}
	return s, nil
}

// firstFrom returns the first record in s that is not older than t, or the
// number after s. It judges a damaged record by the next sound one, so that
// the periods on either side of the damage can still be read.
func firstFrom(tx *sealed.Tx, t time.Time, s sealed.Span) uint64 {
	return s.First + uint64(sort.Search(int(s.Length()), func(i int) bool {
		for key, value := range tx.Scan(sealed.Span{First: s.First + uint64(i), Last: s.Last}.Keys(sealed.TrailPrefix, false)) {
			if line, err := tx.Vault.Unseal(key, value); err == nil {
				if record, err := audit.Parse(line); err == nil {
					return !record.Time.Before(t)
				}
			}
		}
		return true
	}))
}
