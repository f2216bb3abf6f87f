package auditlog

import (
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
	gaps      bool // some records of the span may lie outside the period
	filter    audit.Filter
	index     []string // the prefixes in the index of the user's names; nil to read every record

	zone         *time.Location
	head, anchor audit.Head
	guide        sealed.Guide
}

// selectRecords also notes the filter for the call's record.
func (sub *Subject) selectRecords(r *gate.Read, f api.AuditFilter) (s selection, err error) {
	name, id := userMeant(r, f.User)
	byName := f
	byName.User = name
	if s.filter, err = audit.NewFilter(byName); err != nil {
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
	tx := sub.raw.Tx(r)
	s.head, s.anchor, s.guide = *sealed.HeadRecord.Get(tx), sealed.Anchor(tx), sealed.GuideOf(tx)
	s.Span = sealed.Span{First: s.anchor.Seq + 1, Last: s.head.Seq}
	s.narrowTo(tx, since, until)
	s.filter.UserID = id
	switch a := r.Users.Get(name); {
	case a != nil && a.ID == id:
		s.filter.FormerNames = a.FormerNames
	case name == "" || id != "": // an earlier holder's other names are not known, so the index cannot serve
		return s, nil
	}
	for _, one := range append([]string{name}, s.filter.FormerNames...) {
		s.index = append(s.index, sealed.IndexOf(tx, one))
	}
	return s, nil
}
