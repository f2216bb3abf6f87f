package api

import "time"

// Operations for those who look after modules.
var (
	ModuleStatus     = declare[None, List[ModuleState]]("module.status", Reads, "Show each module's queue of events", RightApps, RightConfig, RightSystem, AppAdmin)
	ModuleDeliver    = declare[Named, ModuleState]("module.deliver", Writes, "Send a module its waiting events now", RightConfig, AppAdmin)
	ModuleSkip       = declare[ModuleSkipRequest, ModuleState]("module.skip", Writes, "Give up events that a module will not take", RightConfig, AppAdmin)
	ModuleCredential = declare[ModuleCredentialRequest, ModuleToken]("module.credential", Writes, "Issue, replace or revoke a module's credential", RightConfig, AppAdmin)
	ModuleLog        = declare[ModuleLogRequest, List[ModuleTimeline]]("module.log", Writes, "Ask the modules what a user did in them", RightAudit)
)

// A module's own operations.
var (
	ModuleLoggedIn = declare[LoggedInRequest, LoggedInReply]("module.logged_in", Reads, "Tell a module whether a user is signed in", OwnModule)
	ModuleRaise    = declare[RaiseRequest, List[ModuleAnswer]]("module.raise", Writes, "Send a module's event to others, and gather their answers", OwnModule)
)

// Operations by which a running program has its own application's module
// decide. A denial is recorded as the event "check".
var (
	AskTable = declare[ContentRequest, CanReply]("ask.table", Reads, "Ask a launch's module about an action on a table", RunningLaunch)
	AskFile  = declare[ContentRequest, CanReply]("ask.file", Reads, "Ask a launch's module about an action on a file", RunningLaunch)
)

// A ContentRequest names a table or a file, in the module's own terms.
type ContentRequest struct {
	Action string `json:"action"`
	Name   string `json:"name"`
	// Fields reach the module with "Data." before their names.
	Fields Fields `json:"fields,omitempty"`
}

// A ModuleFormat is how events are written to a module.
type ModuleFormat string

// The formats. The empty ModuleFormat is ModuleJSON.
const (
	ModuleJSON ModuleFormat = "json"
	ModuleXML  ModuleFormat = "xml"
)

// Fields are the named texts of an event, or of one object in a module's answer.
type Fields map[string]string

// A ModuleState describes a module and the events that wait for it.
type ModuleState struct {
	Name    string `json:"name"`
	URL     string `json:"url"`
	Waiting int    `json:"waiting"`
	Limit   int    `json:"limit"`
	// Next names the event at the head of the queue, which was raised at Oldest.
	Next   string    `json:"next,omitempty"`
	NextID int64     `json:"next_id,omitempty"`
	Oldest time.Time `json:"oldest,omitzero"`
	// Lost counts the events ever skipped, or left out of a full queue.
	Lost      int       `json:"lost"`
	Delivered time.Time `json:"delivered,omitzero"` // when it last took one
	// Failure says why the last try failed. The next is due at Retry.
	Failure string    `json:"failure,omitempty"`
	Retry   time.Time `json:"retry,omitzero"`
	// Credential is when the module's credential was issued, if it has one.
	Credential time.Time `json:"credential,omitzero"`
}

// A ModuleSkipRequest gives up the event at the head of a queue, or all of them.
type ModuleSkipRequest struct {
	Name string `json:"name"`
	All  bool   `json:"all,omitempty"`
	// ID, if set, is the NextID that was meant. The skip is a Conflict if another is first by now.
	ID int64 `json:"id,omitempty"`
}

// A ModuleCredentialRequest ends a module's credential and, unless Revoke is set, issues another.
type ModuleCredentialRequest struct {
	Name   string `json:"name"`
	Revoke bool   `json:"revoke,omitempty"`
}

// A ModuleToken is a module's credential. The ISM cannot show it again.
type ModuleToken struct {
	Token string `json:"token,omitempty"`
}

// A ModuleLogRequest asks one module, or all, about a user.
type ModuleLogRequest struct {
	User  string `json:"user"`
	App   string `json:"app,omitempty"`
	Since When   `json:"since,omitempty"`
	Until When   `json:"until,omitempty"`
}

// A ModuleTimeline is a module's own word on what a user did. It is no part of
// the audit trail, and no signature covers it.
type ModuleTimeline struct {
	Module      string         `json:"module"`
	Records     []ModuleRecord `json:"records"` // oldest first
	Unavailable string         `json:"unavailable,omitempty"`
}

// A ModuleRecord is one entry of a module's own log.
type ModuleRecord struct {
	Time   time.Time `json:"time"`
	Action string    `json:"action"`
	Object string    `json:"object,omitempty"`
	Detail string    `json:"detail,omitempty"`
}

// A LoggedInRequest asks about a user, or about one login session of theirs.
type LoggedInRequest struct {
	User    string `json:"user"`
	Session string `json:"session,omitempty"`
}

// A LoggedInReply is the same for an unknown user as for one who is not signed in.
type LoggedInReply struct {
	LoggedIn bool `json:"logged_in"`
	// Locked says that each of those login sessions waits for its password.
	Locked bool `json:"locked,omitempty"`
}

// A RaiseRequest is a module's own event.
type RaiseRequest struct {
	Event string `json:"event"`
	// To names the receivers. With none, they are all modules but the sender.
	To     []string `json:"to,omitempty"`
	Fields Fields   `json:"fields,omitempty"`
}

// A ModuleAnswer is what one receiver made of a raised event.
type ModuleAnswer struct {
	Module      string   `json:"module"`
	Objects     []Fields `json:"objects"`
	Unavailable string   `json:"unavailable,omitempty"`
}
