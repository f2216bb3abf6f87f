package api

import "time"

// Operations on emergency access.
var (
	EmergencyTake = declare[EmergencyRequest, Session]("emergency.take", Writes, "Take one of one's emergency roles for a time, giving a reason", SignedIn).
			with(ChecksSecret)
	EmergencyEnd    = declare[None, Emergency]("emergency.end", Writes, "Give one's emergency role back early", SignedIn)
	EmergencyRevoke = declare[EmergencyRef, Emergency]("emergency.revoke", Writes, "End somebody's emergency access early", RightUsers, RightRoles)
	EmergencyList   = declare[EmergencyQuery, List[Emergency]]("emergency.list", Reads, "List the uses of emergency access, newest first", RightAudit, RightUsers, RightRoles)
	EmergencyReview = declare[EmergencyReviewRequest, Emergency]("emergency.review", Writes, "Append a review to somebody else's emergency access", RightAudit)
)

// An EmergencyRequest takes a role. Taking the one that is held now starts its time anew.
type EmergencyRequest struct {
	// Role may be left out by a user who has only one to take.
	Role   string `json:"role,omitempty"`
	Reason string `json:"reason"`
	// For is a time such as 30m. It is at most, and by default, the setting emergency_time.
	For      string `json:"for,omitempty"`
	Password string `json:"password"`
}

// An EmergencyHold is a role that a user has taken.
type EmergencyHold struct {
	// ID is in the detail of each record made meanwhile, as "emergency".
	ID    string    `json:"id"`
	Role  string    `json:"role"`
	Until time.Time `json:"until"`
}

// An Emergency is one use of emergency access.
type Emergency struct {
	EmergencyHold
	User    string    `json:"user"`
	UserID  string    `json:"user_id"`
	Reason  string    `json:"reason"`
	Station string    `json:"station"`
	IP      string    `json:"ip"`
	Started time.Time `json:"started"`
	// Ended and How are empty while it lasts. How is words such as "time ran out".
	Ended   time.Time `json:"ended,omitzero"`
	How     string    `json:"how,omitempty"`
	Reviews []Review  `json:"reviews"`
}

// A Review is what an auditor made of an Emergency.
type Review struct {
	By   string    `json:"by"`
	Time time.Time `json:"time"`
	Note string    `json:"note"`
}

// An EmergencyRef names an Emergency by its ID.
type EmergencyRef struct {
	ID string `json:"id"`
}

// An EmergencyQuery selects those that have no review yet, or all.
type EmergencyQuery struct {
	Page
	All bool `json:"all,omitempty"`
}

// An EmergencyReviewRequest appends a review to an Emergency that has ended.
type EmergencyReviewRequest struct {
	ID   string `json:"id"`
	Note string `json:"note"`
}
