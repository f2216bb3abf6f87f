package api

// Operations that read the audit trail. Each is recorded before anything
// leaves; a list or an overview once in half an hour for the same login session
// and filter, so that paging and following do not flood the trail.
var (
	AuditList = declare[AuditQuery, List[Record]]("audit.list", Writes, "List audit records", RightAudit)
)

// An AuditFilter narrows the audit trail. The zero value is all of it.
type AuditFilter struct {
	Since When `json:"since,omitempty"`
	Until When `json:"until,omitempty"` // a date is included
	// User also finds what its present holder did under earlier names.
	User string `json:"user,omitempty"`
	// App is an application or any other path, with all below it.
	App     string `json:"app,omitempty"`
	Station string `json:"station,omitempty"` // a name or an address
	// Event lists events, separated by commas. "user" covers "user.add" and its like.
	Event   string  `json:"event,omitempty"`
	Outcome Outcome `json:"outcome,omitempty"`
	Session string  `json:"session,omitempty"`
	Text    string  `json:"text,omitempty"` // anywhere in a record, in any case
}

// An AuditQuery asks for a page of the audit trail.
type AuditQuery struct {
	AuditFilter
	Page
	NewestFirst bool `json:"newest_first,omitempty"`
	// Follow makes Next the cursor from which a query for the oldest first will
	// find what has not been seen, however the list ends. It does not count as
	// use of the login session.
	Follow bool `json:"follow,omitempty"`
}
