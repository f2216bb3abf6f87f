package api

// Operations on access lists, which say who may do what to an application's
// own objects. An application's admins reach its lists alone.
var (
	ACLList   = declare[ACLQuery, List[ACLEntry]]("acl.list", Reads, "List an application's access entries, by resource", RightRoles, AppAdmin)
	ACLSet    = declare[ACLSetRequest, ACLReply]("acl.set", Writes, "Allow or deny actions on resources", RightRoles, AppAdmin).upTo(largeBody)
	ACLRemove = declare[ACLRemoveRequest, ACLReply]("acl.remove", Writes, "Take actions, or whole entries, off an access list", RightRoles, AppAdmin).upTo(largeBody)
	ACLCheck  = declare[ACLCheckRequest, Decision]("acl.check", Reads, "Say whether a user may act on a resource, and why", RightRoles, AppAdmin)

	// AskAccess records a denial as the event "check".
	AskAccess = declare[AccessRequest, AccessReply]("ask.access", Reads, "Decide whether a launch's user may act on some resources", RunningLaunch).upTo(largeBody)
)

// A Holder is either a role or a user.
type Holder struct {
	Role string `json:"role,omitempty"`
	User string `json:"user,omitempty"`
}

// Label returns "role:NAME" or "user:NAME".
func (h Holder) Label() string {
	if h.Role != "" {
		return "role:" + h.Role
	}
	return "user:" + h.User
}

// An ACLEntry says what one holder is allowed and denied on a resource and all
// below it. The resource "/" is above every other, and the action "*" stands for any.
type ACLEntry struct {
	Resource string `json:"resource"`
	Holder
	Allow []string `json:"allow"`
	Deny  []string `json:"deny"`
}

// An ACLQuery narrows an application's entries by any of its fields.
type ACLQuery struct {
	Page
	App string `json:"app"`
	// Resource keeps the entries that bear on it: those above, at and below it.
	Resource string `json:"resource,omitempty"`
	Holder
	Search string `json:"search,omitempty"` // in resources and holders
}

// An ACLTarget is one holder's entries for some resources.
type ACLTarget struct {
	App       string   `json:"app"`
	Resources []string `json:"resources"`
	Holder
}

// An ACLSetRequest changes the actions that it names, and leaves the others.
type ACLSetRequest struct {
	ACLTarget
	Allow []string `json:"allow,omitempty"`
	Deny  []string `json:"deny,omitempty"`
	Clear []string `json:"clear,omitempty"` // neither allowed nor denied any more
}

// An ACLRemoveRequest clears some actions, or with none the whole entries.
type ACLRemoveRequest struct {
	ACLTarget
	Actions []string `json:"actions,omitempty"`
}

// An ACLReply counts the entries that changed, and those of them that lost a deny.
type ACLReply struct {
	Changed      int `json:"changed"`
	DeniesLifted int `json:"denies_lifted"`
}

// An ACLCheckRequest asks as if all the user's roles were active.
type ACLCheckRequest struct {
	App      string `json:"app"`
	User     string `json:"user"`
	Action   string `json:"action"`
	Resource string `json:"resource"`
}

// An AccessRequest asks about one action on a set of resources.
type AccessRequest struct {
	Action    string   `json:"action"`
	Resources []string `json:"resources"`
}

// An AccessReply allows only if every resource is allowed.
type AccessReply struct {
	Allow  bool     `json:"allow"`
	Denied []string `json:"denied"` // as the request spelt them, in its order
}
