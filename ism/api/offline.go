package api

import "time"

// Operations by which an enrolled station prepares for an outage, and accounts for one.
var (
	OfflineKeep = declare[OfflineKeepRequest, OfflineReply]("offline.cache", Writes,
		"Have the caller's cache for an outage kept at their station", SignedIn).with(MayBeAbandoned)
	// OfflineRefresh records each cache that it renews or withdraws.
	OfflineRefresh = declare[OfflineRefreshRequest, OfflineReply]("offline.refresh", Reads,
		"Renew or withdraw the caches that a station has", EnrolledStation)
	OfflineReport = declare[OfflineSpool, None]("offline.report", Writes,
		"Add what a station recorded in an outage to the audit trail, once", EnrolledStation).upTo(largeBody).with(MayBeAbandoned)
)

// Offline describes a login session that its station serves from its cache.
type Offline struct {
	// Until is when the user's cache runs out.
	Until time.Time `json:"until"`
	// Reconnected says that the ISM is back. Nothing more is launched until the user signs in to it.
	Reconnected bool `json:"reconnected,omitempty"`
}

// An OfflineKeepRequest names the key to which the caller's cache is sealed from now on.
type OfflineKeepRequest struct {
	PublicKey []byte `json:"public_key"` // X25519
	System    string `json:"system"`     // the station's GOOS
}

// An OfflineRefreshRequest lists the caches that a station has.
type OfflineRefreshRequest struct {
	Caches []OfflineRef `json:"caches"`
	// Sessions are the IDs of the login sessions that it would carry on in an outage.
	Sessions []string `json:"sessions,omitempty"`
}

// An OfflineRef names one version of a user's cache.
type OfflineRef struct {
	UserID    string `json:"user_id"`
	PublicKey []byte `json:"public_key"`
	Stamp     string `json:"stamp"`
}

// An OfflineReply answers for the caches that were asked about, in their order.
// If they are large it stops early, and the station asks about the rest.
type OfflineReply struct {
	Now    time.Time      `json:"now"`
	Terms  OfflineTerms   `json:"terms"`
	Caches []OfflineCache `json:"caches"`
	// Barred are those of the request's Sessions that are over or locked.
	Barred []string `json:"barred,omitempty"`
	// Revoked are those of Barred that somebody ended, so that they did not merely lapse.
	Revoked []string `json:"revoked,omitempty"`
}

// OfflineTerms are the settings that a station upholds by itself.
type OfflineTerms struct {
	Notice          string `json:"notice,omitempty"`
	Timezone        string `json:"timezone"`
	Station         string `json:"station"`
	IP              string `json:"ip"` // the station's, as the ISM sees it
	IdleSeconds     int    `json:"idle_seconds"`
	LifetimeSeconds int    `json:"lifetime_seconds"`
	PromptSeconds   int    `json:"prompt_seconds"`
	LockOutAfter    int    `json:"lockout_after"`
	LockOutSeconds  int    `json:"lockout_seconds"`
}

// An OfflineCache is a user's cache, with what the station must know without opening it.
type OfflineCache struct {
	OfflineRef
	// Withdrawn says why the station must delete the cache. Nothing below is then set.
	Withdrawn string    `json:"withdrawn,omitempty"`
	User      string    `json:"user,omitempty"`
	Until     time.Time `json:"until,omitzero"`
	// NeverLockedOut is set if wrong passwords only slow this user.
	NeverLockedOut bool `json:"never_locked_out,omitempty"`
	// CodeStep is the time step of the last one-time code that was used.
	CodeStep int64 `json:"code_step,omitempty"`
	// Sealed is left out if the station has this Stamp.
	Sealed []byte `json:"sealed,omitempty"`
}

// An OfflineSpool is the oldest records that a station has not seen taken. The
// ISM skips those whose Number is not above the last that it took of this ID.
type OfflineSpool struct {
	ID      string          `json:"id"`
	Records []OfflineRecord `json:"records"`
}

// An OfflineRecord becomes a Record with the station's name and "offline": true.
// One that the station had no authority for becomes an "offline.rejected".
type OfflineRecord struct {
	Number   uint64        `json:"number"`
	Occurred time.Time     `json:"occurred"`
	Event    string        `json:"event"`
	Outcome  Outcome       `json:"outcome"`
	User     string        `json:"user,omitempty"`
	UserID   string        `json:"user_id,omitempty"`
	Session  string        `json:"session,omitempty"`
	Launch   string        `json:"launch,omitempty"`
	Path     string        `json:"path,omitempty"`
	Detail   OfflineDetail `json:"detail,omitzero"`
}

// OfflineDetail has all the keys that a station can put in a record's detail.
type OfflineDetail struct {
	Reason string `json:"reason,omitempty"`
	// Continues is the ID of the ISM's login session that the outage interrupted.
	Continues     string    `json:"continues,omitempty"`
	Roles         []string  `json:"roles,omitempty"`
	SecondFactor  string    `json:"second_factor,omitempty"`
	CodeStep      int64     `json:"code_step,omitempty"` // the period of the one-time code that was used up
	PasswordGiven bool      `json:"password_given,omitempty"`
	Emergency     string    `json:"emergency,omitempty"` // the ID of the emergency access in force
	How           string    `json:"how,omitempty"`
	LastSeen      time.Time `json:"last_seen,omitzero"`
	Until         time.Time `json:"until,omitzero"` // of a lock-out

	Values  map[string]int `json:"values,omitempty"`
	Args    int            `json:"args,omitempty"`
	Status  *int           `json:"status,omitempty"`
	Seconds *int           `json:"seconds,omitempty"`
	Stopped string         `json:"stopped,omitempty"`
	Failure string         `json:"failure,omitempty"`
	Lost    bool           `json:"lost,omitempty"`
	// Discarded names the files that a program changed, which are not written back.
	Discarded []string `json:"discarded,omitempty"`

	Action  string `json:"action,omitempty"`
	Object  string `json:"object,omitempty"`
	Detail  Value  `json:"detail,omitempty"`
	Name    string `json:"name,omitempty"`
	Version int    `json:"version,omitempty"`
	Method  string `json:"method,omitempty"`
	URL     string `json:"url,omitempty"`

	// Unrecorded counts the refusals before this record for which the spool had no room.
	Unrecorded int `json:"unrecorded_refusals,omitempty"`
	// ClockBehind is by how many seconds the station's clock was found set back.
	ClockBehind int `json:"clock_behind,omitempty"`
}
