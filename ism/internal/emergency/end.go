package emergency

import (
	"cmp"
	"maps"
	"time"

	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/gate"
	"github.com/icp/icp/ism/internal/nilsafe"
)

// noteEnd leaves the account as it is, and returns the detail for a record.
func noteEnd(w *gate.Write, who gate.User, e *api.Emergency, how string) gate.Detail {
	e.Ended, e.How = w.Now.UTC().Truncate(time.Second), how
	if !w.Now.Before(e.Until) {
		e.Ended, e.How = e.Until, ranOut
	}
	save(w, who, e)
	return gate.Detail{"emergency": e.ID, "role": e.Role, "how": e.How, "ended": e.Ended}
}

// recordEnd gives the end a record of its own, in its user's name.
func recordEnd(w *gate.Write, who gate.User, e *api.Emergency, how string) {
	d := noteEnd(w, who, e, how)
	if e.How == revoked {
		d["by"] = cmp.Or(w.Entry.User, "the directory")
	}
	w.Record(api.Record{Event: api.EmergencyEnd.Name, User: e.User, UserID: e.UserID, Station: e.Station, IP: e.IP}, d)
}

func end(w *gate.Write, who gate.User, e *api.Emergency, how string) {
	recordEnd(w, who, e, how)
	w.SetEmergency(who, e.User, e.UserID, nil)
}

func endOwn(w *gate.Write, _ api.None) (api.Emergency, error) {
	e := ByID(w.Read, nilsafe.Value(w.Caller.Access.Emergency()).ID)
	if e == nil {
		return api.Emergency{}, api.NewError(api.NotFound, "emergency.no_emergency_access_now",
			"%s has no emergency access now", w.Caller.Account.Name)
	}
	who := w.Self()
	maps.Copy(w.Detail, noteEnd(w, who, e, givenBack))
	w.SetEmergency(who, e.User, e.UserID, nil)
	return *e, nil
}

func revoke(w *gate.Write, req api.EmergencyRef) (api.Emergency, error) {
	e, err := find(w.Read, req.ID)
	if err != nil {
		return api.Emergency{}, err
	}
	who, err := w.ManageOwner(e.User, e.UserID)
	if err != nil {
		return api.Emergency{}, err
	}
	if e.How != "" || !w.Now.Before(e.Until) {
		return api.Emergency{}, api.NewError(api.Invalid, "emergency.emergency_access_ended_already",
			"the emergency access %s has ended already", e.ID)
	}
	end(w, who, e, revoked)
	return *e, nil
}
