package api

import "time"

// Operations that read the audit trail. Each is recorded before anything
// leaves; a list or an overview once in half an hour for the same login session
// and filter, so that paging and following do not flood the trail.
var (
	AuditList       = declare[AuditQuery, List[Record]]("audit.list", Writes, "List audit records", RightAudit)
	AuditSessions   = declare[AuditQuery, List[SessionSummary]]("audit.sessions", Writes, "List past and present login sessions", RightAudit)
	AuditOverview   = declare[AuditFilter, Overview]("audit.overview", Writes, "Count what the audit records show", RightAudit)
	AuditExport     = declare[AuditExportRequest, Download[AuditFile]]("audit.export", Writes, "Make a signed file of audit records or login sessions", RightAudit)
	AuditVerify     = declare[AuditVerifyRequest, Download[AuditProof]]("audit.verify", Writes, "Check the whole audit trail", RightAudit)
	AuditCheckpoint = declare[None, Checkpoint]("audit.checkpoint", Writes, "Give the signed end of the audit trail", RightAudit)
	AuditKey        = declare[None, PublicKey]("audit.key", Reads, "Give the public key that checks the audit trail's signatures", RightAudit, RightSystem)
)

// AuditNotes says which names in a filter are unknown, and which users had its user's name before.
// A filter with an unknown name is not refused, because the trail outlives what it names.
var AuditNotes = declare[AuditFilter, List[Phrase]]("audit.notes", Reads, "Say which names in an audit filter are unknown or were used again", RightAudit)

// Old records leave the store in two steps with different rights: an auditor
// changes nothing, and an administrator removes only what an auditor has taken.
var (
	AuditArchive = declare[AuditArchiveRequest, Download[AuditFile]]("audit.archive", Writes, "Make a signed file of the oldest audit records", RightAudit)
	AuditPrune   = declare[AuditPruneRequest, Download[AuditPruned]]("audit.prune", Writes, "Remove the audit records that an archive holds", RightSystem)
)

// An AuditFilter narrows the audit trail. The zero value is all of it.
//
// Login sessions pass by the time, user and station of their sign-in and by
// what was used in them. They have no Event, Outcome or Emergency.
type AuditFilter struct {
	Since When `json:"since,omitempty"`
	Until When `json:"until,omitempty"` // a date is included
	// User finds what the present holder of a name did and what was done to them, also under earlier names.
	// NAME#ID stands for the user with that permanent ID, who may have been removed.
	User string `json:"user,omitempty"`
	// App is an application or any other path, with all below it. It also finds changes to them, and to their grants.
	App     string `json:"app,omitempty"`
	Station string `json:"station,omitempty"` // a name or an address
	// Event lists events, separated by commas. "user" covers "user.add" and its like.
	Event   string  `json:"event,omitempty"`
	Outcome Outcome `json:"outcome,omitempty"`
	Session string  `json:"session,omitempty"`
	Search  string  `json:"search,omitempty"` // anywhere in a record, in any case
	// Emergency is the ID of a use of emergency access, for the records made under it or about it.
	Emergency string `json:"emergency,omitempty"`
}

// An AuditQuery asks for a page of the audit trail.
type AuditQuery struct {
	AuditFilter
	Page
	NewestFirst bool `json:"newest_first,omitempty"`
	// Follow makes the Next of a list of records the cursor from which a query
	// for the oldest first will find what has not been seen, however the list
	// ends. It does not count as use of the login session.
	Follow bool `json:"follow,omitempty"`
}

// A SessionSummary is what the audit trail says of one login session.
type SessionSummary struct {
	User  string    `json:"user"`
	Login time.Time `json:"login"`
	// Logout is absent while the session is open. Of one that was lost or idled
	// out, it is the last sign of life.
	Logout time.Time `json:"logout,omitzero"`
	// Ended is "open", or says how, such as "signed out", "idle" or "lost".
	Ended        string   `json:"ended"`
	IP           string   `json:"ip"`
	Station      string   `json:"station"`
	Applications []string `json:"applications"` // the paths launched
	Objects      []string `json:"objects"`      // that its programs logged
	Session      string   `json:"session"`
	UserID       string   `json:"user_id"`
}

// An Overview counts audit records. Hours and days are the plant's.
type Overview struct {
	Records       int       `json:"records"`
	First         time.Time `json:"first,omitzero"`
	Last          time.Time `json:"last,omitzero"`
	SignIns       int       `json:"sign_ins"`
	FailedSignIns int       `json:"failed_sign_ins"`
	Launches      int       `json:"launches"`
	Refusals      int       `json:"refusals"` // other than of a sign-in
	ByHour        []int     `json:"by_hour"`  // 24 of them
	ByDay         []Count   `json:"by_day"`   // the days with any records, in order
	// The ten largest of each.
	Applications []Count `json:"applications"`  // by launches
	FailedNames  []Count `json:"failed_names"`  // as typed at failed sign-ins
	RefusedUsers []Count `json:"refused_users"` // by refusals
	// Unreviewed is the emergency access that awaits a review, whatever the filter, newest first.
	Unreviewed []Emergency `json:"unreviewed"`
}

// A Count says how often a name occurs.
type Count struct {
	Name  string `json:"name"`
	Count int    `json:"count"`
}

// An AuditFormat is a kind of exported file, spelt as its extension.
type AuditFormat string

// The formats.
const (
	FormatCSV   AuditFormat = "csv"
	FormatJSONL AuditFormat = "jsonl"
	FormatXLSX  AuditFormat = "xlsx"
	FormatHTML  AuditFormat = "html"
)

// An AuditExportRequest asks for a file of records, or of login sessions.
type AuditExportRequest struct {
	AuditFilter
	Format   AuditFormat `json:"format"`
	Sessions bool        `json:"sessions,omitempty"`
}

// An AuditFile describes the bytes of an export or an archive.
type AuditFile struct {
	Rows int `json:"rows"`
	// Unlisted are the rows that a report counts but has no room to list.
	Unlisted int `json:"unlisted,omitempty"`
	// Signature is the text of the file's detached signature.
	Signature string `json:"signature"`
}

// A Checkpoint is a signed end of the audit trail. It vouches for every record
// up to Seq.
type Checkpoint struct {
	Seq       uint64    `json:"seq"`
	Hash      string    `json:"hash"`
	Time      time.Time `json:"time"`
	Key       string    `json:"key"` // the ID of the signer
	Signature []byte    `json:"signature"`
}

// A PublicKey checks checkpoints and the signatures of files.
type PublicKey struct {
	ID  string `json:"id"`
	PEM string `json:"pem"`
}

// An AuditVerifyRequest may bring a checkpoint that the trail must pass through.
type AuditVerifyRequest struct {
	Checkpoint *Checkpoint `json:"checkpoint,omitempty"`
}

// An AuditProof says which records were found sound. If any is not, the
// download ends as Damaged, naming the first.
type AuditProof struct {
	First uint64 `json:"first"` // those before it are archived
	Last  uint64 `json:"last"`
	Hash  string `json:"hash"` // of the last
	Key   string `json:"key"`
	// Checkpoint is the record at which the given checkpoint matched.
	Checkpoint uint64 `json:"checkpoint,omitempty"`
}

// An AuditArchiveRequest asks for all the store's records that are older than Before.
type AuditArchiveRequest struct {
	Before When `json:"before"`
}

// An AuditPruneRequest presents the signature of an archive that is safely kept.
type AuditPruneRequest struct {
	Signature string `json:"signature"`
}

// AuditPruned says which records the store no longer holds.
type AuditPruned struct {
	First uint64 `json:"first"`
	Last  uint64 `json:"last"`
}
