package auditlog

import (
	"errors"

	"github.com/icp/icp/internal/formats/audit"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/gate"
	"github.com/icp/icp/ism/internal/listing"
	"github.com/icp/icp/ism/internal/sealed"
)

// exportWindow is how many login sessions an export holds in memory at once.
const exportWindow = 40_000

// walkSessions visits the login sessions that began in s. It takes a window of
// sign-ins at a time, and then reads on until each has ended.
func (sub *Subject) walkSessions(c *gate.Call, s selection, window int, progress func(done, total uint64), visit func(*audit.Session) error) error {
	filter, total := s.filter, s.Length()
	for s.filter = filter.SignIns(); s.Length() > 0; window = min(2*window, exportWindow) {
		var sessions []*audit.Session
		err := sub.walk(c, s, nil, func(e *entry) error {
			sessions = append(sessions, audit.NewSession(&e.Record))
			if len(sessions) == window {
				return errEnough
			}
			return nil
		})
		if err != nil || len(sessions) == 0 {
			return err
		}
		if err := sub.followSessions(c, s, sessions); err != nil {
			return err
		}
		for _, one := range sessions {
			if !filter.Passes(&one.SessionSummary) {
				continue
			}
			if err := visit(one); errors.Is(err, errEnough) {
				return nil
			} else if err != nil {
				return err
			}
		}
		if len(sessions) < window {
			break
		}
		s.Span = s.Past(sessions[window-1].Seq, s.backwards)
		if progress != nil {
			progress(total-s.Length(), total)
		}
	}
	return nil
}

// followSessions completes sessions, which are in the order of s.
func (sub *Subject) followSessions(c *gate.Call, s selection, sessions []*audit.Session) error {
	open := make(map[string]*audit.Session, len(sessions))
	for _, one := range sessions {
		open[one.Session] = one
	}
	rest := selection{Span: sealed.Span{First: min(sessions[0].Seq, sessions[len(sessions)-1].Seq), Last: s.head.Seq}}
	return sub.walk(c, rest, nil, func(e *entry) error {
		if one := open[e.Session]; one != nil && one.Add(&e.Record) {
			delete(open, e.Session)
		}
		if len(open) == 0 {
			return errEnough
		}
		return nil
	})
}

func checkSessionFilter(f api.AuditFilter) error {
	if f.Event != "" || f.Outcome != "" || f.Emergency != "" {
		return api.NewError(api.Invalid, "auditlog.login_session_no_event", "a login session has no event, outcome or emergency to be filtered by").
			WithHint("Export the records instead.")
	}
	return nil
}

func (sub *Subject) listPastSessions(c *gate.Call, q api.AuditQuery) (api.List[api.SessionSummary], error) {
	list := api.List[api.SessionSummary]{Items: []api.SessionSummary{}}
	s, err := sub.startReading(c, q)
	if err == nil {
		err = checkSessionFilter(q.AuditFilter)
	}
	if err != nil {
		return list, err
	}
	var last uint64
	err = sub.walkSessions(c, s, listing.PageSize(q.Page)+1, nil, func(one *audit.Session) error {
		if len(list.Items) == listing.PageSize(q.Page) {
			list.Next = cursorAt(last)
			return errEnough
		}
		list.Items, last = append(list.Items, one.SessionSummary), one.Seq
		return nil
	})
	return list, err
}
