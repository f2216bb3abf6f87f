package api

import (
	"encoding/json"
	"time"
)

// An Outcome says how a recorded action ended.
type Outcome string

// The outcomes.
const (
	OutcomeOK     Outcome = "ok"
	OutcomeDenied Outcome = "denied"
	OutcomeFailed Outcome = "failed"
)

// A Record is one entry of the audit trail.
type Record struct {
	Seq     uint64    `json:"seq"`
	Time    time.Time `json:"time"`  // the ISM's, in UTC; it goes back if that clock is set back
	Event   string    `json:"event"` // mostly an operation's name
	Outcome Outcome   `json:"outcome"`
	User    string    `json:"user"` // at a failed sign-in, whatever was typed
	UserID  string    `json:"user_id"`
	Session string    `json:"session"`
	Launch  string    `json:"launch"` // pairs a launch with its exit
	Station string    `json:"station"`
	IP      string    `json:"ip"`
	Path    string    `json:"path"`
	// Detail is a JSON object whose keys depend on the event.
	Detail json.RawMessage `json:"detail"`
	// Occurred is the station's time, on a record reported late.
	Occurred time.Time `json:"occurred,omitzero"`
	Hash     string    `json:"hash,omitempty"`
}
