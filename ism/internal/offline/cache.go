package offline

import (
	"bytes"
	"slices"
	"strings"
	"time"

	"github.com/icp/icp/internal/policy"
	"github.com/icp/icp/internal/text/plain"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/gate"
	"github.com/icp/icp/ism/internal/nilsafe"
	"github.com/icp/icp/ism/internal/passwords"
	"github.com/icp/icp/ism/internal/sessions"
)

var cacheTable = gate.NewTable[cacheRecord, gate.Plant]("oc/") // by station and user ID

const (
	maxCachesAsked = 5000
	// refreshBytes is the size past which a reply takes no further cache.
	refreshBytes = 16 << 20
)

// A cacheRecord says that a station was given a user's cache. It outlives the cache, because it also
// allows the station to report on that user.
type cacheRecord struct {
	Station   string `json:"station"`
	Enrolment string `json:"enrolment"`
	User      string `json:"user"`
	UserID    string `json:"user_id"`
	PublicKey []byte `json:"public_key,omitempty"` // empty once the cache is withdrawn
	System    string `json:"system"`
	// SignedIn is when the ISM last took the user's password at the station.
	SignedIn       time.Time `json:"signed_in"`
	PasswordSerial int       `json:"password_serial"`
	// Latest is the latest end that any of these caches was given.
	Latest time.Time `json:"latest"`
}

func cacheRecordOf(r *gate.Read, userID string) *cacheRecord {
	return cacheTable.Get(r, r.Machine.Station+"/"+plain.Clip(userID, 64))
}

func (k *cacheRecord) save(w *gate.Write, plant gate.Plant) {
	cacheTable.Put(w, plant, k.Station+"/"+k.UserID, k)
}

// Cacheable reports whether a cache would be of use to who, at this station.
func Cacheable(r *gate.Read, who gate.Caller) bool {
	return r.Machine.Station != "" && r.Settings.OfflineLimit.Duration > 0 &&
		slices.ContainsFunc(r.Policy.Subject(&who.Account.User, r.Now).Permissions(), worksOffline)
}

// worksOffline leaves out an application with a module, because the module must be asked at each
// launch.
func worksOffline(n *policy.Node) bool { return n.App.Essential && n.App.Module == "" }

// keepCache keeps no reply for a retry, which would store the cache once more.
func (sub *Subject) keepCache(c *gate.Call, req api.OfflineKeepRequest) (api.OfflineReply, error) {
	return sub.issueCaches(c, func(r *gate.Read) ([]cacheIssue, error) {
		if err := r.NeedStation(); err != nil {
			return nil, err
		}
		issue, err := issueCache(r, &cacheRecord{
			Station: r.Machine.Station, Enrolment: r.Machine.Enrolment,
			User: r.Caller.Account.Name, UserID: r.Caller.Account.ID, PublicKey: req.PublicKey, System: plain.Clip(req.System, 16),
			SignedIn: sessions.Of(r.Caller).Authenticated, PasswordSerial: sessions.Of(r.Caller).PasswordSerial,
		}, "")
		issue.replaces = true
		return []cacheIssue{issue}, err
	})
}

func (sub *Subject) refreshCaches(c *gate.Call, req api.OfflineRefreshRequest) (api.OfflineReply, error) {
	var barred, revoked []string
	reply, err := sub.issueCaches(c, func(r *gate.Read) (issues []cacheIssue, _ error) {
		barred = slices.DeleteFunc(slices.Clone(req.Sessions), func(id string) bool { return worksHere(r, id) })
		revoked = slices.DeleteFunc(slices.Clone(barred), func(id string) bool {
			return !nilsafe.Value(sessions.Get(r, id)).Ended.StopsPrograms()
		})
		if len(req.Caches) > maxCachesAsked {
			return nil, api.NewError(api.Invalid, "offline.station_can_ask_about_caches",
				"a station can ask about %d caches at once", maxCachesAsked).At("caches")
		}
		size := 0
		for _, ref := range req.Caches {
			k := cacheRecordOf(r, ref.UserID)
			if k == nil || len(k.PublicKey) == 0 || !bytes.Equal(k.PublicKey, ref.PublicKey) {
				issues = append(issues, cacheIssue{OfflineCache: api.OfflineCache{OfflineRef: ref, Withdrawn: "the ISM does not know the cache"}})
				continue
			}
			issue, err := issueCache(r, k, ref.Stamp)
			if err != nil {
				return nil, err
			}
			issues, size = append(issues, issue), size+len(issue.Sealed)
			if size > refreshBytes {
				break
			}
		}
		return issues, nil
	})
	reply.Barred, reply.Revoked = barred, revoked
	return reply, err
}

// worksHere reports whether a login session could be used at the caller's station now.
func worksHere(r *gate.Read, id string) bool {
	s := sessions.Get(r, id)
	if s == nil || !r.Honours(s.Place) {
		return false
	}
	who, over := sessions.Resolve(r, s)
	return over.IsZero() && sessions.LockedBy(r, who).IsZero()
}

// A cacheIssue is the answer about one cache, with what to record of it.
type cacheIssue struct {
	api.OfflineCache
	kept     *cacheRecord // nil if there is nothing to record
	replaces bool         // it follows a new sign-in
	detail   gate.Detail
}

// issueCaches seals on a snapshot, which delays no launch, and sends the reply once its records are durable.
func (sub *Subject) issueCaches(c *gate.Call, prepare func(*gate.Read) ([]cacheIssue, error)) (reply api.OfflineReply, err error) {
	var issues []cacheIssue
	err = c.View(func(r *gate.Read) (err error) {
		set := r.Settings
		reply.Now, reply.Terms = r.Now.UTC(), api.OfflineTerms{
			Notice: strings.TrimSpace(set.UseNotice), Timezone: set.Timezone.String(), Station: r.Origin.Station, IP: r.Origin.IP,
			IdleSeconds: int(set.IdleTimeout.Seconds()), LifetimeSeconds: int(set.SessionLifetime.Seconds()),
			PromptSeconds: int(set.PromptTimeout.Seconds()), LockOutAfter: set.LockOutAfter, LockOutSeconds: int(set.LockOutTime.Seconds()),
		}
		issues, err = prepare(r)
		return err
	})
	for _, issue := range issues {
		reply.Caches = append(reply.Caches, issue.OfflineCache)
	}
	issues = slices.DeleteFunc(issues, func(i cacheIssue) bool { return i.kept == nil })
	if err != nil || len(issues) == 0 {
		return reply, err
	}
	return reply, c.Update(func(w *gate.Write) error {
		all := sub.waiver.Unscoped(w)
		sub.waiver.SkipRecord(w) // each cache gets a record of its own
		for _, issue := range issues {
			recordIssue(w, all, issue)
		}
		return nil
	})
}

func recordIssue(w *gate.Write, all gate.Unscoped, issue cacheIssue) {
	k, stored := *issue.kept, nilsafe.Value(cacheRecordOf(w.Read, issue.UserID))
	record := api.Record{Event: api.OfflineKeep.Name, User: k.User, UserID: k.UserID, Session: w.Entry.Session, Station: w.Entry.Station, IP: w.Entry.IP}
	if issue.Withdrawn != "" {
		record.Event, k.PublicKey = "offline.withdraw", nil
	}
	w.Record(record, issue.detail)
	if !issue.replaces && !stored.SignedIn.Equal(k.SignedIn) {
		k = stored // the user has signed in since the snapshot
	}
	k.Latest = slices.MaxFunc([]time.Time{stored.Latest, issue.Until}, time.Time.Compare)
	if !k.Latest.IsZero() {
		k.save(w, all.Plant())
	}
}

// issueCache says what a station is to have now. Had is the stamp of the version that it has.
func issueCache(r *gate.Read, k *cacheRecord, had string) (cacheIssue, error) {
	issue := cacheIssue{kept: k, OfflineCache: api.OfflineCache{OfflineRef: api.OfflineRef{UserID: k.UserID, PublicKey: k.PublicKey}}}
	p, why := planCache(r, k)
	if why != "" {
		issue.Withdrawn, issue.detail = why, gate.Detail{"reason": why}
		return issue, nil
	}
	issue.User, issue.Until, issue.Stamp = p.account.Name, p.until, stampCache(r, p)
	issue.NeverLockedOut = passwords.NeverLockedOut(r, p.account)
	if p.account.CodeKey != "" {
		issue.CodeStep = passwords.SignInsOf(r, p.account).Step
	}
	if issue.Stamp == had {
		issue.kept = nil
		return issue, nil
	}
	issue.detail = gate.Detail{"until": p.until, "values": fillCache(r, p)}
	var err error
	if issue.Sealed, err = p.contents.Seal(k.PublicKey); err != nil {
		return issue, api.NewError(api.Invalid, "offline.cache_cannot_sealed_key", "a cache cannot be sealed to that key").At("public_key")
	}
	return issue, nil
}
