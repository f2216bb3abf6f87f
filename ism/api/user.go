package api

import "time"

// Operations on users. Those that take several change all or none.
var (
	UserList   = declare[UserQuery, List[UserInfo]]("user.list", Reads, "List or search users by name", RightUsers, RightRoles)
	UserGet    = declare[Named, UserDetail]("user.get", Reads, "Show a user with roles and permissions", RightUsers, RightRoles)
	UserMenu   = declare[UserMenuRequest, List[MenuItem]]("user.menu", Reads, "Show the menu that a user would see", RightUsers, RightRoles, RightAudit)
	UserAdd    = declare[UserAddRequest, UserInfo]("user.add", Writes, "Add a user", RightUsers)
	UserSet    = declare[UserSetRequest, UserInfo]("user.set", Writes, "Edit or rename a user", RightUsers)
	UserLock   = declare[Users, None]("user.lock", Writes, "Lock users, ending their login sessions", RightUsers)
	UserUnlock = declare[Users, None]("user.unlock", Writes, "Unlock users and forget their wrong passwords", RightUsers)
	UserRemove = declare[Users, None]("user.remove", Writes, "Remove users", RightUsers)
	UserPasswd = declare[UserPasswdRequest, None]("user.passwd", Writes, "Set another user's password", RightUsers)
)

// A User is an account, less its credentials. Its JSON keys are those of apps.toml.
type User struct {
	Identity
	Name       string               `json:"name"`
	FullName   string               `json:"full_name"`
	Email      string               `json:"email"`
	Department string               `json:"department"`
	Roles      []string             `json:"roles"` // assigned
	RoleUntil  map[string]time.Time `json:"role_until,omitempty"`
	Locked     bool                 `json:"locked"`
	Expires    time.Time            `json:"expires,omitzero"`
	Attributes map[string]Value     `json:"attributes,omitempty"`
	Grants     []string             `json:"grants,omitempty"`
	Denies     []string             `json:"denies,omitempty"`
	// EmergencyRoles are those that the user may take for a time, by giving a reason.
	EmergencyRoles []string `json:"emergency_roles,omitempty"`
	// Emergency is the one that they have taken. Its time may have run out.
	Emergency *EmergencyHold `json:"emergency,omitempty"`
	// Directory is set for an account that belongs to the company directory.
	Directory *DirectoryEntry `json:"directory,omitempty"`
}

// UserInfo is a row of UserList.
type UserInfo struct {
	User
	HasPassword  bool `json:"has_password"`
	Expired      bool `json:"expired,omitempty"`
	SecondFactor bool `json:"second_factor,omitempty"`
	// AutomaticRoles are held by an auto rule alone. UnsetAttributes are read by the rules of
	// what the user is granted, and have no value. Only UserList and UserGet fill these two in.
	AutomaticRoles  []string `json:"automatic_roles,omitempty"`
	UnsetAttributes []string `json:"unset_attributes,omitempty"`
}

// UserDetail adds what follows from a user's record.
type UserDetail struct {
	UserInfo
	// Authorized are all roles held: assigned, automatic and inherited.
	Authorized []string `json:"authorized_roles"`
	// Permissions are the paths that grants and denies give, before rules.
	Permissions []string `json:"permissions"`
	LastSignIn  Attempt  `json:"last_sign_in,omitzero"`
	// LockedOutUntil is set during a lock-out after failed sign-ins.
	LockedOutUntil time.Time `json:"locked_out_until,omitzero"`
}

// A UserEdit changes the fields that are not nil. An empty, non-nil list clears one.
type UserEdit struct {
	Name       string   `json:"name"`
	FullName   *string  `json:"full_name,omitempty"`
	Email      *string  `json:"email,omitempty"`
	Department *string  `json:"department,omitempty"`
	Roles      []string `json:"roles,omitzero"`
	// RoleUntil is merged role by role; an empty When lifts the limit.
	RoleUntil      map[string]When `json:"role_until,omitempty"`
	EmergencyRoles []string        `json:"emergency_roles,omitzero"`
	// Locked can lock an account. Only UserUnlock unlocks one.
	Locked  bool  `json:"locked,omitempty"`
	Expires *When `json:"expires,omitempty"`
	// Attributes are merged key by key; the empty Value removes one.
	Attributes map[string]Value `json:"attributes,omitempty"`
	Grants     []string         `json:"grants,omitzero"`
	Denies     []string         `json:"denies,omitzero"`
}

// A UserQuery selects users.
type UserQuery struct {
	Page
	// Search is words that must all occur in the name, full name, e-mail
	// address, department or assigned roles, in any case.
	Search string `json:"search,omitempty"`
	// Role selects the users assigned to it or, with Authorized, all who hold it.
	Role       string `json:"role,omitempty"`
	Authorized bool   `json:"authorized,omitempty"`
	// Skip leaves out that many matches, so that a screen can jump into the list.
	Skip int `json:"skip,omitempty"`
}

// A UserAddRequest adds a user, with a first password if one is given.
type UserAddRequest struct {
	UserEdit
	Password  string `json:"password,omitempty"`
	Permanent bool   `json:"permanent,omitempty"` // otherwise it must be changed at the first sign-in
}

// A UserSetRequest edits a user.
type UserSetRequest struct {
	UserEdit
	Rename   string `json:"rename,omitempty"`
	Revision int    `json:"revision,omitempty"` // see Identity
}

// Users names several users.
type Users struct {
	Names []string `json:"names"`
}

// A UserPasswdRequest sets a password without knowing the present one.
type UserPasswdRequest struct {
	Name      string `json:"name"`
	Password  string `json:"password"`
	Permanent bool   `json:"permanent,omitempty"`
}

// A UserMenuRequest previews a user's menu.
type UserMenuRequest struct {
	Name string `json:"name"`
	MenuRequest
	Circumstances
}
