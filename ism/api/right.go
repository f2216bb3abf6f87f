package api

// A Right is what an operation asks of its caller.
type Right string

// The rights that can be granted. Each is a path in the built-in application.
const (
	RightUsers  Right = "icp/users"
	RightRoles  Right = "icp/roles"
	RightApps   Right = "icp/apps"
	RightConfig Right = "icp/config"
	RightSystem Right = "icp/system"
	RightAudit  Right = "icp/audit"
)

// The rights that follow from who the caller is.
const (
	// Public operations need no login session.
	Public Right = "public"
	// OwnSession is met by any login session, even one that is locked or must
	// first change its password.
	OwnSession Right = "own session"
	// SignedIn is met by any login session in working order.
	SignedIn Right = "signed in"
	// OwnModule is met by a module's credential, and by a running launch of its application.
	OwnModule Right = "module"
	// AppAdmin is met by the admins of any application. They reach their own
	// applications alone.
	AppAdmin Right = "application admin"
	// RunningLaunch is met by a Launch's Token, in place of a login session's,
	// until the exit is recorded or the launch loses its permission.
	RunningLaunch Right = "running launch"
	// EnrolledStation is met by a station's certificate, with no token.
	EnrolledStation Right = "enrolled station"
)

// The built-in application and roles.
const (
	BuiltInApp   = "icp"
	RoleAdmin    = "admin"
	RoleAuditor  = "auditor"
	RoleEveryone = "everyone"
)
