package api

// Operations that review access without using it.
var (
	Check        = declare[CheckRequest, Decision]("check", Writes, "Decide whether a user may use a path, and say why", RightUsers, RightRoles, RightApps, RightAudit)
	CheckBatch   = declare[CheckBatchRequest, List[bool]]("check.batch", Writes, "Decide many pairs of user and path", RightUsers, RightRoles, RightApps, RightAudit).upTo(largeBody)
	ReportAccess = declare[AccessQuery, List[UserAccess]]("report.access", Writes, "List what grants and denies give each user, before rules", RightUsers, RightRoles, RightAudit)
	RuleTry      = declare[RuleTrial, Decision]("rule.try", Reads, "Check a rule, and try it on a user", RightApps, RightRoles)
)

// Circumstances are what rules read besides the user. The zero value is now,
// at the caller's own station.
type Circumstances struct {
	At      When             `json:"at,omitempty"`
	IP      string           `json:"ip,omitempty"`
	Station string           `json:"station,omitempty"`
	Form    map[string]Value `json:"form,omitempty"`
	Data    map[string]Value `json:"data,omitempty"`
}

// A Question is a user and a path.
type Question struct {
	User string `json:"user"`
	Path string `json:"path"`
}

// A CheckRequest asks one Question, as if all the user's roles were active.
type CheckRequest struct {
	Question
	Circumstances
}

// A CheckBatchRequest asks many. An unknown user or path is denied.
type CheckBatchRequest struct {
	Questions []Question `json:"questions"`
	Circumstances
}

// A Decision is an answer, with the role chain, deny or rule that gave it.
type Decision struct {
	Allow   bool     `json:"allow"`
	Reasons []string `json:"reasons"`
	// RuleError says why the rule of a RuleTrial could not be evaluated, if so.
	RuleError string `json:"rule_error,omitempty"`
}

// An AccessQuery narrows the access report to a user, or to a path as a grant
// would write it. Its Page counts users.
type AccessQuery struct {
	Page
	User string `json:"user,omitempty"`
	Path string `json:"path,omitempty"`
}

// UserAccess lists one user's paths, in menu order.
type UserAccess struct {
	User  string   `json:"user"`
	Paths []string `json:"paths"`
}

// A RuleKind is the apps.toml key that holds a rule. It decides what the rule may read.
type RuleKind string

// The kinds of rule.
const (
	NodeRule RuleKind = "rule"
	DataRule RuleKind = "data_rule"
	AutoRule RuleKind = "auto"
)

// A RuleTrial checks a rule that is not stored. A faulty rule is Invalid, with
// its position in the message. With no User, a sound one is simply allowed.
type RuleTrial struct {
	Rule string   `json:"rule"`
	Kind RuleKind `json:"kind"`
	App  string   `json:"app,omitempty"` // whose parameters apply
	User string   `json:"user,omitempty"`
	Circumstances
}
