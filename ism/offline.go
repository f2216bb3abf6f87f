package ism

import (
	"bytes"
	"slices"
	"strings"
	"time"

	"github.com/icp/icp/internal/policy"
	"github.com/icp/icp/internal/text/plain"
	"github.com/icp/icp/ism/api"
)

const (
	cacheTable table[keptCache] = "oc/" // by station and user ID

	maxOfflineLimit = 30 * 24 * time.Hour
	maxCachesAsked  = 5000
	// refreshBytes is the size past which a reply takes no further cache.
	refreshBytes = 16 << 20
)

// A keptCache says that a station was given a user's cache. It outlives the
// cache, since it is also the station's authority to report on that user.
type keptCache struct {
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

func (c *call) keptCacheOf(userID string) *keptCache {
	return cacheTable.get(c.records, c.station.Name+"/"+plain.Clip(userID, 64))
}

func (k *keptCache) save(r *records) { cacheTable.put(r, k.Station+"/"+k.UserID, k) }

// cacheable reports whether a cache would be of use to who, at this station.
func (c *call) cacheable(who caller) bool {
	return c.station != nil && c.settings.OfflineLimit.Duration > 0 &&
		slices.ContainsFunc(c.policy.Subject(&who.account.User, c.now).Permissions(), worksOffline)
}

// worksOffline leaves out an application with a module, whose word on each launch is needed.
func worksOffline(n *policy.Node) bool { return n.App.Essential && n.App.Module == "" }

// keepCache keeps no reply for a retry, which would store the cache once more.
func (r *request) keepCache(req api.OfflineKeepRequest) (api.OfflineReply, error) {
	return r.issueCaches(func(c *call) ([]cacheIssue, error) {
		if err := c.needStation(); err != nil {
			return nil, err
		}
		issue, err := c.issueCache(&keptCache{
			Station: c.station.Name, Enrolment: c.station.Enrolment,
			User: c.account.Name, UserID: c.account.ID, PublicKey: req.PublicKey, System: plain.Clip(req.System, 16),
			SignedIn: c.session.Authenticated, PasswordSerial: c.session.PasswordSerial,
		}, "")
		issue.replaces = true
		return []cacheIssue{issue}, err
	})
}

func (r *request) refreshCaches(req api.OfflineRefreshRequest) (api.OfflineReply, error) {
	var barred, revoked []string
	reply, err := r.issueCaches(func(c *call) (issues []cacheIssue, _ error) {
		barred = slices.DeleteFunc(slices.Clone(req.Sessions), c.worksHere)
		revoked = slices.DeleteFunc(slices.Clone(barred), func(id string) bool {
			return !orZero(sessionTable.get(c.records, id)).Ended.stopsPrograms()
		})
		if len(req.Caches) > maxCachesAsked {
			return nil, api.Errorf(api.Invalid, "a station can ask about %d caches at once", maxCachesAsked).At("caches")
		}
		size := 0
		for _, ref := range req.Caches {
			k := c.keptCacheOf(ref.UserID)
			if k == nil || len(k.PublicKey) == 0 || !bytes.Equal(k.PublicKey, ref.PublicKey) {
				issues = append(issues, cacheIssue{OfflineCache: api.OfflineCache{OfflineRef: ref, Withdrawn: "the ISM does not know the cache"}})
				continue
			}
			issue, err := c.issueCache(k, ref.Stamp)
			if err != nil {
				return nil, err
			}
			if issues, size = append(issues, issue), size+len(issue.Sealed); size > refreshBytes {
				break
			}
		}
		return issues, nil
	})
	reply.Barred, reply.Revoked = barred, revoked
	return reply, err
}

// worksHere reports whether a login session could be used at the caller's station now.
func (c *call) worksHere(id string) bool {
	s := sessionTable.get(c.records, id)
	if s == nil || !c.honours(s.Place) {
		return false
	}
	who, over := c.resolve(s)
	return over == "" && c.lockedBy(who) == ""
}

// A cacheIssue is the answer about one cache, with what to record of it.
type cacheIssue struct {
	api.OfflineCache
	kept     *keptCache // nil if there is nothing to record
	replaces bool       // it stands on a new sign-in
	detail   detail
}

// issueCaches seals on a snapshot, which holds up no launch, and lets the reply
// go once its records are durable.
func (r *request) issueCaches(prepare func(*call) ([]cacheIssue, error)) (reply api.OfflineReply, err error) {
	var issues []cacheIssue
	err = r.view(func(c *call) (err error) {
		set := c.settings
		reply.Now, reply.Terms = c.now.UTC(), api.OfflineTerms{
			Notice: strings.TrimSpace(set.UseNotice), Timezone: set.Timezone.String(), Station: c.origin.Station, IP: c.origin.IP,
			IdleSeconds: int(set.IdleTimeout.Seconds()), LifetimeSeconds: int(set.SessionLifetime.Seconds()),
			PromptSeconds: int(set.PromptTimeout.Seconds()), LockOutAfter: set.LockOutAfter, LockOutSeconds: int(set.LockOutTime.Seconds()),
		}
		issues, err = prepare(c)
		return err
	})
	for _, issue := range issues {
		reply.Caches = append(reply.Caches, issue.OfflineCache)
	}
	if issues = slices.DeleteFunc(issues, func(i cacheIssue) bool { return i.kept == nil }); err != nil || len(issues) == 0 {
		return reply, err
	}
	return reply, r.update(func(c *call) error {
		c.silent = true
		for _, issue := range issues {
			c.recordIssue(issue)
		}
		return nil
	})
}

func (c *call) recordIssue(issue cacheIssue) {
	k, stored := *issue.kept, orZero(c.keptCacheOf(issue.UserID))
	record := api.Record{Event: api.OfflineKeep.Name, User: k.User, UserID: k.UserID, Session: c.entry.Session, Station: c.entry.Station, IP: c.entry.IP}
	if issue.Withdrawn != "" {
		record.Event, k.PublicKey = "offline.withdraw", nil
	}
	c.record(record, issue.detail)
	if !issue.replaces && !stored.SignedIn.Equal(k.SignedIn) {
		k = stored // the user has signed in since the snapshot
	}
	if k.Latest = slices.MaxFunc([]time.Time{stored.Latest, issue.Until}, time.Time.Compare); !k.Latest.IsZero() {
		k.save(c.records)
	}
}

// issueCache says what a station that has the version stamped had is to have now.
func (c *call) issueCache(k *keptCache, had string) (cacheIssue, error) {
	issue := cacheIssue{kept: k, OfflineCache: api.OfflineCache{OfflineRef: api.OfflineRef{UserID: k.UserID, PublicKey: k.PublicKey}}}
	p, why := c.planCache(k)
	if why != "" {
		issue.Withdrawn, issue.detail = why, detail{"reason": why}
		return issue, nil
	}
	issue.User, issue.Until, issue.Stamp = p.account.Name, p.until, c.stampCache(p)
	if issue.NeverLockedOut = c.neverLockedOut(p.account); p.account.CodeKey != "" {
		issue.CodeStep = c.signInsOf(p.account).Step
	}
	if issue.Stamp == had {
		issue.kept = nil
		return issue, nil
	}
	issue.detail = detail{"until": p.until, "values": c.fillCache(p)}
	var err error
	if issue.Sealed, err = p.contents.Seal(k.PublicKey); err != nil {
		return issue, api.Errorf(api.Invalid, "a cache cannot be sealed to that key").At("public_key")
	}
	return issue, nil
}

// withdrawCaches is for a restored store, which cannot know who was barred since its backup.
func (c *call) withdrawCaches() {
	for _, k := range slices.Collect(cacheTable.all(c.records)) {
		k.PublicKey = nil
		k.save(c.records)
	}
}
