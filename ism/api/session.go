package api

import "time"

// Operations on one's own login session.
var (
	Login       = declare[LoginRequest, LoginReply]("login", Writes, "Sign in, or unlock a login session", Public).with(ChecksSecret | WorksOffline | MayBeAbandoned)
	Logout      = declare[None, None]("logout", Writes, "Sign out, which stops the session's programs", OwnSession).with(WorksOffline | MayBeAbandoned)
	Whoami      = declare[None, Session]("whoami", Reads, "Describe this login session", OwnSession).with(WorksOffline)
	Passwd      = declare[PasswdRequest, None]("passwd", Writes, "Change one's own password", OwnSession).with(ChecksSecret)
	SessionLock = declare[None, None]("session.lock", Writes, "Lock this login session until its user signs in again", OwnSession).
			with(WorksOffline | MayBeAbandoned)
	Activate = declare[ActivateRequest, Session]("session.activate", Writes, "Choose this login session's active roles", SignedIn).
			with(WorksOffline | MayBeAbandoned)
	Menu  = declare[MenuRequest, List[MenuItem]]("menu", Reads, "List what this login session may launch", SignedIn).with(WorksOffline)
	Watch = declare[WatchRequest, WatchReply]("watch", Reads, "Wait for a change to a login session or a launch", Public).with(AnyMachine | LongPoll | WorksOffline)
)

// Operations on everybody's login sessions.
var (
	SessionList = declare[Page, List[LiveSession]]("session.list", Reads, "List login sessions that are live, or have ended and still run programs", RightUsers)
	SessionEnd  = declare[SessionRef, None]("session.end", Writes, "End a login session and stop its programs", RightUsers)
)

// A LoginRequest starts a login session.
type LoginRequest struct {
	Name     string `json:"name"`
	Password string `json:"password"`
	// Code is a one-time or recovery code. See NeedsCode.
	Code string `json:"code,omitempty"`
	// Roles are the roles to activate. With none, every role that no dynamic
	// separation contests is active.
	Roles []string `json:"roles,omitempty"`
	// Resume is the token of this user's locked session, to be continued. If
	// that session has ended, a new one starts.
	Resume string `json:"resume,omitempty"`
	// Panel promises that the client keeps a Watch open. Such a session locks
	// when idle, where another would end, and ends when the panel dies.
	Panel bool `json:"panel,omitempty"`
}

// A LoginReply holds the secret that later calls present.
type LoginReply struct {
	Token   string     `json:"token"`
	Session Session    `json:"session"`
	News    SignInNews `json:"news,omitzero"`
	// Cacheable tells a station that OfflineKeep would be of use to this user.
	Cacheable bool `json:"cacheable,omitempty"`
}

// A Session describes a login session to its own user.
type Session struct {
	ID       string    `json:"session"`
	User     string    `json:"user"`
	UserID   string    `json:"user_id"`
	FullName string    `json:"full_name"`
	Station  string    `json:"station"`
	IP       string    `json:"ip"`
	Started  time.Time `json:"started"`
	// Roles are the active roles, with those that they inherit.
	Roles []string `json:"roles"`
	// Chosen are the roles from which Roles follows.
	Chosen []string `json:"chosen_roles"`
	// Held are the assigned and automatic roles, from which to choose.
	Held []string `json:"held_roles"`
	// Separations are the dynamic separations that forbid activating all of Held.
	Separations []Separation `json:"separations,omitempty"`
	// MustChooseRoles is set while contested roles lie inactive for want of a choice.
	MustChooseRoles bool `json:"must_choose_roles,omitempty"`
	// MustChangePassword bars everything but Passwd.
	MustChangePassword bool `json:"must_change_password,omitempty"`
	// MustEnroll bars everything but that and enrolling a second factor.
	MustEnroll    bool `json:"must_enroll,omitempty"`
	SecondFactor  bool `json:"second_factor,omitempty"`  // one is enrolled
	FromDirectory bool `json:"from_directory,omitempty"` // which keeps the password
	// Locked bars everything until the user signs in again: by request, idle time or age.
	Locked      bool     `json:"locked,omitempty"`
	Rights      []Right  `json:"rights"`
	Administers []string `json:"administers,omitempty"` // applications
	IdleSeconds int      `json:"idle_seconds"`          // the idle time after which the session locks
	Timezone    string   `json:"timezone"`              // the plant's; "Local" if none is set
	// HasModules says that some application of the plant keeps its own authorisation.
	HasModules bool `json:"has_modules,omitempty"`
	// EmergencyRoles may be taken for EmergencyTime at most, such as "2h". Emergency is the one that is taken now.
	EmergencyRoles []string       `json:"emergency_roles,omitempty"`
	EmergencyTime  string         `json:"emergency_time,omitempty"`
	Emergency      *EmergencyHold `json:"emergency,omitempty"`
	// Warnings concern the ISM itself, such as a disk that is filling up.
	Warnings []string `json:"warnings,omitempty"`
	// Offline is set by a station that answers in the ISM's place.
	Offline *Offline `json:"offline,omitempty"`
}

// A PasswdRequest changes the caller's password.
type PasswdRequest struct {
	Current string `json:"current"`
	New     string `json:"new"`
}

// An ActivateRequest replaces the active roles.
type ActivateRequest struct {
	Roles []string `json:"roles"`
}

// A MenuRequest asks for titles in a locale, such as "zh-TW" or "zh_TW.UTF-8".
type MenuRequest struct {
	Locale string `json:"locale,omitempty"`
}

// A MenuItem is a node of the application tree. A menu lists parents before
// their children.
type MenuItem struct {
	Path        string `json:"path"`
	Title       string `json:"title"`
	Description string `json:"description,omitempty"`
	Mode        Mode   `json:"mode,omitempty"`
	// Launchable is false for a group, for a node shown only as an ancestor,
	// and for the built-in application, whose nodes are the panel's screens.
	Launchable bool `json:"launchable,omitempty"`
	Essential  bool `json:"essential,omitempty"`
	FullScreen bool `json:"full_screen,omitempty"`
	// Unavailable marks an application whose module has not answered, so that
	// nothing of it can be launched. With Asking, it still may.
	Unavailable bool `json:"unavailable,omitempty"`
	Asking      bool `json:"asking,omitempty"`
	// Safeguards are its own, or those of a group above it.
	Safeguards
}

// A WatchRequest waits until the reply would differ from the one stamped
// Since, for 25 seconds at most. It watches the launch if it names one, and
// otherwise the caller's login session. Watching also shows that the client is
// alive: what goes unwatched for five minutes is recorded as lost.
type WatchRequest struct {
	Since  string `json:"since,omitempty"`
	Launch string `json:"launch,omitempty"` // a Launch's Token
	Locale string `json:"locale,omitempty"`
	// Active says that the user has pressed a key since the last request,
	// which keeps the session from idling.
	Active bool `json:"active,omitempty"`
}

// A WatchReply is the present state of what is watched.
type WatchReply struct {
	Stamp string `json:"stamp"`
	// Ended says why the login session is over, or why the launch has lost its
	// permission. It is empty while all is well.
	Ended string `json:"ended,omitempty"`
	// Lapsed says of a login session that has Ended that nobody is known to have decided so.
	Lapsed bool `json:"lapsed,omitempty"`
	// Stop tells the launcher to stop the program. An essential program gets
	// Ended without Stop: it runs on, and its user is told.
	Stop bool `json:"stop,omitempty"`
	// RunsOut is when the program is to be stopped, because its user's access ends then. It is in the plant's
	// time zone, and comes with the ISM's clock in Now, which is no part of the Stamp.
	RunsOut time.Time  `json:"runs_out,omitzero"`
	Now     time.Time  `json:"now,omitzero"`
	Session *Session   `json:"session,omitempty"`
	Menu    []MenuItem `json:"menu,omitempty"`
	// Prompts are the launch's, or as PromptList has them for a session that is not locked.
	Prompts []Prompt `json:"prompts,omitempty"`
}

// A SessionRef names a login session by its ID.
type SessionRef struct {
	ID string `json:"id"`
}

// A LiveSession describes a login session to an administrator.
type LiveSession struct {
	ID         string    `json:"id"`
	User       string    `json:"user"`
	Station    string    `json:"station"`
	IP         string    `json:"ip"`
	Started    time.Time `json:"started"`
	LastActive time.Time `json:"last_active"`
	Locked     bool      `json:"locked"`
	Roles      []string  `json:"roles"`
	Running    []string  `json:"running"` // paths
	// Ended says how the session ended, if it is listed for programs that run on.
	Ended string `json:"ended,omitempty"`
}
