package emergency

import (
	"time"

	"github.com/icp/icp/internal/policy"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/gate"
	"github.com/icp/icp/ism/internal/listing"
)

const maxReviews = 100 // of one emergency

func list(r *gate.Read, q api.EmergencyQuery) (api.List[api.Emergency], error) {
	tables := []table{openTable}
	if q.All {
		tables = append(tables, reviewedTable)
	}
	return listing.Page(listOf(r, tables...), q.Page, newestFirst, func(e api.Emergency) api.Emergency { return e }), nil
}

func (sub *Subject) review(w *gate.Write, req api.EmergencyReviewRequest) (api.Emergency, error) {
	e, err := find(w.Read, req.ID)
	if err != nil {
		return api.Emergency{}, err
	}
	ordinary := w.Caller.Account.User
	ordinary.Emergency = nil
	running := sub.launches.StillUsing(w.Read, e.ID)
	switch {
	case e.UserID == w.Caller.Account.ID:
		err = api.NewError(api.Denied, "emergency.nobody_reviews_own_emergency_access", "nobody reviews their own emergency access").
			WithHint("Another auditor must.")
	case !w.Policy.Subject(&ordinary, w.Now).Reach().Rights.Has(policy.Audit):
		err = api.NewError(api.Denied, "emergency.auditor_only_emergency_access", "%s is an auditor only by emergency access", w.Caller.Account.Name).
			WithHint("Another auditor must review it.")
	case e.How == "" && w.Now.Before(e.Until):
		err = api.NewError(api.Invalid, "emergency.emergency_access_not_ended",
			"the emergency access %s has not ended, so more may yet be done under it", e.ID).
			WithHint("Review it afterwards.")
	case running != "":
		err = api.NewError(api.Invalid, "emergency.program_still_runs",
			"%s was launched under the emergency access %s and is still running, so more may yet be done under it", running, e.ID).
			WithHint("Review it once %s has stopped that program.", e.User)
	case len(e.Reviews) >= maxReviews:
		err = api.NewError(api.Invalid, "emergency.emergency_access_reviews",
			"the emergency access %s has %d reviews, which is the limit", e.ID, maxReviews)
	default:
		err = checkText(&req.Note, "note", api.Say("hint.review_note", "Say what you found."))
	}
	if err != nil {
		return api.Emergency{}, err
	}
	who := sub.waiver.Unscoped(w).Anybody()
	if e.How == "" {
		end(w, who, e, ranOut)
	}
	e.Reviews = append(e.Reviews, api.Review{By: w.Caller.Account.Name, Time: w.Now.UTC().Truncate(time.Second), Note: req.Note})
	save(w, who, e)
	w.Detail["note"] = req.Note
	return *e, nil
}
