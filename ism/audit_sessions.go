package ism

import (
	"errors"
	"slices"

	"github.com/icp/icp/internal/formats/audit"
	"github.com/icp/icp/ism/api"
)

// exportWindow is how many login sessions an export holds in memory at once.
const exportWindow = 40_000

// walkSessions visits the login sessions that began in s. It takes a window of
// sign-ins at a time, and then reads on until each has ended.
func (r *request) walkSessions(s selection, window int, progress func(done, total uint64), visit func(*audit.Session) error) error {
	filter, total := s.filter, s.length()
	for s.filter = filter.SignIns(); s.length() > 0; window = min(2*window, exportWindow) {
		var sessions []*audit.Session
		err := r.walk(s, nil, func(e *entry) error {
			if sessions = append(sessions, audit.NewSession(&e.Record)); len(sessions) == window {
				return errEnough
			}
			return nil
		})
		if err != nil || len(sessions) == 0 {
			return err
		}
		if err := r.followSessions(s, sessions); err != nil {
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
		if s.stretch = s.past(sessions[window-1].Seq, s.backwards); progress != nil {
			progress(total-s.length(), total)
		}
	}
	return nil
}

// followSessions completes sessions, which are in the order of s.
func (r *request) followSessions(s selection, sessions []*audit.Session) error {
	open := make(map[string]*audit.Session, len(sessions))
	for _, one := range sessions {
		open[one.Session] = one
	}
	rest := selection{stretch: stretch{min(sessions[0].Seq, sessions[len(sessions)-1].Seq), s.head.Seq}}
	// The index has all names of the present holder alone.
	if !slices.ContainsFunc(sessions, func(one *audit.Session) bool { return one.UserID != s.filter.UserID }) {
		rest.index = s.index
	}
	return r.walk(rest, nil, func(e *entry) error {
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
		return api.Errorf(api.Invalid, "a login session has no event, outcome or emergency to be filtered by").WithHint("Export the records instead.")
	}
	return nil
}

func (r *request) listPastSessions(q api.AuditQuery) (api.List[api.SessionSummary], error) {
	list := api.List[api.SessionSummary]{Items: []api.SessionSummary{}}
	s, err := r.lookAt(q)
	if err == nil {
		err = checkSessionFilter(q.AuditFilter)
	}
	if err != nil {
		return list, err
	}
	var last uint64
	err = r.walkSessions(s, pageSize(q.Page)+1, nil, func(one *audit.Session) error {
		if len(list.Items) == pageSize(q.Page) {
			list.Next = cursorAt(last)
			return errEnough
		}
		list.Items, last = append(list.Items, one.SessionSummary), one.Seq
		return nil
	})
	return list, err
}
