package offline

import (
	"encoding/json"
	"slices"
	"time"

	"github.com/icp/icp/internal/text/plain"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/emergency"
	"github.com/icp/icp/ism/internal/gate"
	"github.com/icp/icp/ism/internal/launches"
	"github.com/icp/icp/ism/internal/nilsafe"
	"github.com/icp/icp/ism/internal/passwords"
	"github.com/icp/icp/ism/internal/sessions"
)

var spoolTable = gate.NewTable[[]spoolPosition, gate.Plant]("os/") // by station, newest first

const (
	keptSpools     = 64
	maxSpooled     = 1000 // records in one report
	maxSpooledSize = 16 << 10
	maxSpooledID   = 64
)

// A spoolPosition says how far a station's spool has been taken. It is committed with the records, so
// each record joins the chain once, however often it is sent.
type spoolPosition struct {
	ID    string `json:"id"`
	Taken uint64 `json:"taken"`
}

func (sub *Subject) takeSpool(w *gate.Write, spool api.OfflineSpool) (api.None, error) {
	if spool.ID == "" || len(spool.ID) > maxSpooledID || len(spool.Records) > maxSpooled {
		return api.None{}, api.NewError(api.Invalid, "offline.report_id_up_bytes",
			"a report has an ID of up to %d bytes, and up to %d records", maxSpooledID, maxSpooled)
	}
	marks, mark := nilsafe.Value(spoolTable.Get(w, w.Machine.Station)), spoolPosition{ID: spool.ID}
	if i := slices.IndexFunc(marks, func(m spoolPosition) bool { return m.ID == spool.ID }); i >= 0 {
		mark = marks[i]
		marks = slices.Delete(marks, i, i+1)
	}
	all, taken := sub.waiver.Unscoped(w), 0
	for _, r := range spool.Records {
		if r.Number > mark.Taken {
			takeSpooled(w, all, r)
			mark.Taken, taken = r.Number, taken+1
		}
	}
	w.Detail["records"] = taken
	if taken == 0 {
		sub.waiver.SkipRecord(w)
	} else {
		marks = slices.Insert(marks[:min(len(marks), keptSpools-1)], 0, mark)
		spoolTable.Put(w, all.Plant(), w.Machine.Station, &marks)
	}
	return api.None{}, nil
}

// takeSpooled never refuses: a bad record must neither vanish nor block the rest.
func takeSpooled(w *gate.Write, all gate.Unscoped, r api.OfflineRecord) {
	r.Occurred = gate.WritableTime(r.Occurred)
	record := api.Record{Station: w.Entry.Station, IP: w.Entry.IP, Occurred: r.Occurred}
	k, text := cacheRecordOf(w.Read, r.UserID), encode(r.Detail)
	if why := faultOfSpooled(r, k, len(text)); why != "" {
		record.Event, record.Outcome = "offline.rejected", api.OutcomeFailed
		w.Record(record, gate.Detail{"offline": true, "reason": why, "claimed": plain.Clip(string(encode(r)), 4096)})
		return
	}
	record.Event, record.Outcome, record.User, record.Path = r.Event, r.Outcome, r.User, r.Path
	if k != nil {
		record.User, record.UserID, record.Session, record.Launch = k.User, k.UserID, r.Session, r.Launch
	}
	if record.Launch != "" && !sessions.IsOfflineID(record.Launch) { // a program from before the outage
		record.Session, record.Launch = ownLaunch(w.Read, r.Launch, k)
	}
	d := gate.Detail{"offline": true}
	var members map[string]json.RawMessage
	_ = json.Unmarshal(text, &members) // it was encoded just above
	for key, value := range members {
		d[key] = value
	}
	if id := r.Detail.Emergency; id != "" && (k == nil || nilsafe.Value(emergency.ByID(w.Read, id)).UserID != k.UserID) {
		delete(d, "emergency") // it would be listed under somebody else's
	}
	if l := launches.Get(w.Read, record.Launch); l != nil && l.Emergency != "" {
		d["emergency"] = l.Emergency
	}
	w.Record(record, d)
	if k != nil {
		followSpooled(w, all, r, k)
	}
}

// faultOfSpooled says why a station cannot have made r, or returns "". K is nil if the station never had a cache
// of r's user.
func faultOfSpooled(r api.OfflineRecord, k *cacheRecord, size int) string {
	ok := r.Outcome == api.OutcomeOK
	var needsCache, question bool
	switch r.Event {
	case "offline.damage":
		if ok || r.User+r.UserID != "" {
			return "a report of damage concerns no user"
		}
	case api.Login.Name, "session.unlock", api.LaunchStart.Name, api.Activate.Name:
		needsCache = ok
	case api.Logout.Name, api.SessionLock.Name, api.LaunchExit.Name, "lockout":
	case api.AskLog.Name, api.AskConfig.Name, api.AskCollect.Name, api.PromptAnswer.Name, api.WebDecide.Name, "web.open":
		needsCache, question = ok, true
	case api.Check.Name:
		question = true
		if ok {
			return "a station records only the questions that it denies"
		}
	default:
		return "a station makes no such record"
	}
	switch {
	case !ok && r.Outcome != api.OutcomeDenied && r.Outcome != api.OutcomeFailed:
		return "there is no such outcome"
	case r.Occurred.IsZero():
		return "it has no time"
	case size > maxSpooledSize:
		return "it is too large"
	case k == nil && r.Event != "offline.damage" && (r.Event != api.Login.Name || ok): // anybody can fail to sign in
		return "the station never had a cache of this user"
	case needsCache && r.Occurred.After(k.Latest):
		return "the user's cache had run out"
	case r.Session != "" && !sessions.IsOfflineID(r.Session), r.Launch != "" && !sessions.IsOfflineID(r.Launch) && !question:
		return "it names a login session or a launch of the ISM's"
	}
	return ""
}

// ownLaunch returns the IDs of a launch and its session, if it is k's user's at this station.
func ownLaunch(r *gate.Read, id string, k *cacheRecord) (session, launch string) {
	if l := launches.Get(r, plain.Clip(id, maxSpooledID)); l != nil && isOwn(r, launches.SessionOf(r, l), k) {
		return l.Session, l.ID
	}
	return "", ""
}

func isOwn(r *gate.Read, s *sessions.Session, k *cacheRecord) bool {
	return s != nil && s.UserID == k.UserID && s.Place == r.Machine.Place
}

// followSpooled does what r would have done if the ISM had been reachable. A password that was given
// to the ISM since then counts for more.
func followSpooled(w *gate.Write, all gate.Unscoped, r api.OfflineRecord, k *cacheRecord) {
	signIn := r.Event == api.Login.Name || r.Event == "session.unlock"
	if signIn && r.Outcome == api.OutcomeFailed {
		passwords.NoteOfflineFailure(w, all.Anybody(), k.UserID, r.Occurred)
	}
	if r.Detail.CodeStep > 0 {
		passwords.UseUpCode(w, all.Anybody(), k.UserID, r.Detail.CodeStep)
	}
	if r.Detail.Continues == "" {
		return
	}
	switch s := sessions.Get(w.Read, r.Detail.Continues); {
	case !isOwn(w.Read, s, k) || s.Ended != "" || s.Authenticated.After(r.Occurred):
	case r.Event == api.SessionLock.Name:
		s.Locked = true
		sessions.Save(w, all.Anybody(), s)
	case r.Event == api.Logout.Name && sessions.Ending(r.Detail.How) == sessions.EndedByUser:
		sessions.End(w, all.Anybody(), s, sessions.EndedByUser, gate.Detail{"last_seen": r.Occurred.UTC().Truncate(time.Second)})
	}
}
