package ism

import (
	"encoding/json"
	"slices"
	"strings"
	"time"

	"github.com/icp/icp/internal/formats/cache"
	"github.com/icp/icp/internal/text/plain"
	"github.com/icp/icp/ism/api"
)

const (
	spoolTable table[[]spoolMark] = "os/" // by station, newest first

	keptSpools     = 64
	maxSpooled     = 1000 // records in one report
	maxSpooledSize = 16 << 10
	maxSpooledID   = 64
)

// A spoolMark says how far a station's spool has been taken. It is committed
// with the records, so each joins the chain once however often it is sent.
type spoolMark struct {
	ID    string `json:"id"`
	Taken uint64 `json:"taken"`
}

func (c *call) takeSpool(spool api.OfflineSpool) (api.None, error) {
	if spool.ID == "" || len(spool.ID) > maxSpooledID || len(spool.Records) > maxSpooled {
		return api.None{}, api.Errorf(api.Invalid, "a report has an ID of up to %d bytes, and up to %d records", maxSpooledID, maxSpooled)
	}
	marks, mark := orZero(spoolTable.get(c.records, c.station.Name)), spoolMark{ID: spool.ID}
	if i := slices.IndexFunc(marks, func(m spoolMark) bool { return m.ID == spool.ID }); i >= 0 {
		mark = marks[i]
		marks = slices.Delete(marks, i, i+1)
	}
	taken := 0
	for _, r := range spool.Records {
		if r.Number > mark.Taken {
			c.takeSpooled(r)
			mark.Taken, taken = r.Number, taken+1
		}
	}
	if c.detail["records"], c.silent = taken, taken == 0; taken > 0 {
		marks = slices.Insert(marks[:min(len(marks), keptSpools-1)], 0, mark)
		spoolTable.put(c.records, c.station.Name, &marks)
	}
	return api.None{}, nil
}

// takeSpooled never refuses: a bad record must neither vanish nor hold up the rest.
func (c *call) takeSpooled(r api.OfflineRecord) {
	r.Occurred = spellable(r.Occurred)
	record := api.Record{Station: c.entry.Station, IP: c.entry.IP, Occurred: r.Occurred}
	k, text := c.keptCacheOf(r.UserID), encode(c.records, &r.Detail)
	if why := faultOfSpooled(r, k, len(text)); why != "" {
		record.Event, record.Outcome = "offline.rejected", api.OutcomeFailed
		c.record(record, detail{"offline": true, "reason": why, "claimed": plain.Clip(string(encode(c.records, &r)), 4096)})
		return
	}
	record.Event, record.Outcome, record.User, record.Path = r.Event, r.Outcome, r.User, r.Path
	if k != nil {
		record.User, record.UserID, record.Session, record.Launch = k.User, k.UserID, r.Session, r.Launch
	}
	if record.Launch != "" && !isOfflineID(record.Launch) { // a program from before the outage
		record.Session, record.Launch = c.ownLaunch(r.Launch, k)
	}
	d := detail{"offline": true}
	for key, value := range orZero(decode[map[string]json.RawMessage](c.records, text)) {
		d[key] = value
	}
	if id := r.Detail.Emergency; id != "" && (k == nil || orZero(c.emergencyByID(id)).UserID != k.UserID) {
		delete(d, "emergency") // it would be listed under somebody else's
	}
	if l := launchTable.get(c.records, record.Launch); l != nil && l.Emergency != "" {
		d["emergency"] = l.Emergency
	}
	if c.record(record, d); k != nil {
		c.followSpooled(r, k)
	}
}

func isOfflineID(id string) bool {
	return strings.HasPrefix(id, cache.IDPrefix) && len(id) <= maxSpooledID
}

// faultOfSpooled says why a station cannot have made r, or returns "". It was
// never given a cache of r's user if k is nil.
func faultOfSpooled(r api.OfflineRecord, k *keptCache, size int) string {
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
		if question = true; ok {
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
	case r.Session != "" && !isOfflineID(r.Session), r.Launch != "" && !isOfflineID(r.Launch) && !question:
		return "it names a login session or a launch of the ISM's"
	}
	return ""
}

// ownLaunch returns the IDs of a launch and its session, if it is k's user's at this station.
func (c *call) ownLaunch(id string, k *keptCache) (session, launch string) {
	if l := launchTable.get(c.records, plain.Clip(id, maxSpooledID)); l != nil && c.isOwn(c.sessionOfLaunch(l), k) {
		return l.Session, l.ID
	}
	return "", ""
}

func (c *call) isOwn(s *session, k *keptCache) bool {
	return s != nil && s.UserID == k.UserID && s.Place == c.place
}

// followSpooled brings about what r would have, had the ISM been there to hear
// it. A password that was given to the ISM since then outweighs it.
func (c *call) followSpooled(r api.OfflineRecord, k *keptCache) {
	signIn := r.Event == api.Login.Name || r.Event == "session.unlock"
	if past := signInTable.get(c.records, k.UserID); signIn && r.Outcome == api.OutcomeFailed && past != nil && r.Occurred.After(past.Last.Time) {
		past.Failures++
		past.LastFailure = api.Attempt{Time: r.Occurred.UTC().Truncate(time.Second), Station: c.entry.Station, IP: c.entry.IP}
		signInTable.put(c.records, k.UserID, past)
	}
	if r.Detail.Continues == "" {
		return
	}
	switch s := sessionTable.get(c.records, r.Detail.Continues); {
	case !c.isOwn(s, k) || s.Ended != "" || s.Authenticated.After(r.Occurred):
	case r.Event == api.SessionLock.Name:
		s.Locked = true
		c.saveSession(s)
	case r.Event == api.Logout.Name && ending(r.Detail.How) == endedByUser:
		c.endSession(s, endedByUser, detail{"last_seen": r.Occurred.UTC().Truncate(time.Second)})
	}
}
