package api

// Operations on roles, grants and assignments.
var (
	RoleList     = declare[RoleQuery, List[Role]]("role.list", Reads, "List or search roles by name", RightRoles, RightUsers, AppAdmin)
	RoleGet      = declare[Named, RoleDetail]("role.get", Reads, "Show a role with what it inherits and permits", RightRoles, RightUsers, AppAdmin)
	RoleAdd      = declare[RoleAddRequest, Role]("role.add", Writes, "Add a role", RightRoles)
	RoleEdit     = declare[RoleEditRequest, Role]("role.edit", Writes, "Replace or rename a role", RightRoles, AppAdmin).upTo(largeBody)
	RoleRemove   = declare[Named, None]("role.remove", Writes, "Remove a role from the policy and from its members", RightRoles)
	RoleGrant    = declare[Grant, None]("role.grant", Writes, "Add a grant or deny to a role or a user", RightRoles, AppAdmin)
	RoleRevoke   = declare[Grant, None]("role.revoke", Writes, "Take a grant or deny from a role or a user", RightRoles, AppAdmin)
	RoleAssign   = declare[Assignment, None]("role.assign", Writes, "Give users a role", RightUsers, RightRoles)
	RoleUnassign = declare[Assignment, None]("role.unassign", Writes, "Take a role from users", RightUsers, RightRoles)
)

// Operations on separations of duty.
var (
	SeparationList   = declare[None, List[Separation]]("separation.list", Reads, "List separations of duty", RightRoles)
	SeparationSet    = declare[SeparationSetRequest, None]("separation.set", Writes, "Add or replace a separation of duty", RightRoles)
	SeparationRemove = declare[Named, None]("separation.remove", Writes, "Remove a separation of duty", RightRoles)
)

// A Role is a named set of grants and denies. Its JSON keys are those of apps.toml.
type Role struct {
	Identity
	Name        string   `json:"name"`
	Description string   `json:"description,omitempty"`
	Inherits    []string `json:"inherits,omitempty"`
	// Grants are paths: "a/b" for that node alone, "a/b/*" with all below it.
	// The rights of the built-in roles are not listed, and cannot be revoked.
	Grants []string `json:"grants,omitempty"`
	// Denies are paths, each with all below it. A deny beats any grant.
	Denies []string `json:"denies,omitempty"`
	// Auto is a rule over user and param. Whoever it is true of holds the role.
	Auto string `json:"auto,omitempty"`
}

// RoleDetail adds what follows from a role's record.
type RoleDetail struct {
	Role
	BuiltIn bool `json:"built_in,omitempty"`
	// Inherited are all roles below this one, and Heirs those directly above.
	Inherited []string `json:"inherited_roles"`
	Heirs     []string `json:"heirs"`
	// Access lists, in menu order, each path that a grant or deny covers.
	Access []PathAccess `json:"access"`
}

// PathAccess says which role's grant or deny decides a path.
type PathAccess struct {
	Path  string `json:"path"`
	Allow bool   `json:"allow"`
	Role  string `json:"role"`  // the role itself or one that it inherits
	Entry string `json:"entry"` // the grant or deny as written
}

// A RoleQuery selects the roles whose name or description holds Search.
type RoleQuery struct {
	Page
	Search string `json:"search,omitempty"`
}

// A RoleAddRequest adds a role, and makes existing ones inherit it.
type RoleAddRequest struct {
	Role
	Heirs []string `json:"heirs,omitempty"`
}

// A RoleEditRequest replaces the role Name with Role, which may have another name.
type RoleEditRequest struct {
	Name string `json:"name"`
	Role Role   `json:"role"`
}

// A Grant is one grant or deny of either a role or a user.
type Grant struct {
	Role string `json:"role,omitempty"`
	User string `json:"user,omitempty"`
	Path string `json:"path"`
	Deny bool   `json:"deny,omitempty"`
}

// An Assignment gives users a role, for good or until a time.
type Assignment struct {
	Users []string `json:"users"`
	Role  string   `json:"role"`
	Until When     `json:"until,omitempty"`
}

// A SeparationKind says when a separation of duty binds.
type SeparationKind string

// The kinds. The empty kind is Static.
const (
	Static  SeparationKind = "static"  // limits the roles that a user may hold
	Dynamic SeparationKind = "dynamic" // limits those active in one login session
)

// A Separation lets one person have at most Max of its roles, inherited ones included.
type Separation struct {
	Name  string         `json:"name"`
	Roles []string       `json:"roles"`
	Max   int            `json:"max"` // 1 if zero
	Kind  SeparationKind `json:"kind"`
}

// A SeparationSetRequest adds a separation, or replaces one.
type SeparationSetRequest struct {
	Separation
	// Replaces is the separation as the caller last saw it, or nil to add one.
	// If it has changed since, the call is a Conflict.
	Replaces *Separation `json:"replaces,omitempty"`
}
