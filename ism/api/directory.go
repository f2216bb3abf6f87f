package api

import (
	"encoding/json"
	"slices"
	"strings"
	"time"
)

// Operations on the company directory. It is set up as the setting DirectorySetting.
// Linking and unlinking edit users, and so need RightUsers too.
var (
	DirectoryGet    = declare[None, DirectoryState]("directory.get", Reads, "Show the directory's set-up and its last sync", RightSystem)
	DirectoryTest   = declare[DirectoryTrial, List[Finding]]("directory.test", Writes, "Try the connection to the directory, and change nothing", RightSystem)
	DirectorySync   = declare[SyncRequest, SyncReport]("directory.sync", Writes, "Bring the directory's accounts up to date now", RightSystem)
	DirectoryLink   = declare[Users, None]("directory.link", Writes, "Hand accounts over to the directory's entries of the same names", RightSystem)
	DirectoryUnlink = declare[Users, None]("directory.unlink", Writes, "Make directory accounts local ones, without a password", RightSystem)
)

// Where the directory's set-up is kept.
const (
	DirectorySetting  = "directory"          // a setting whose Value is a Directory
	DirectoryPassword = "directory_password" // a stored value of BuiltInApp
)

// A Directory is an LDAP server or Active Directory. Its JSON keys are those of apps.toml.
type Directory struct {
	URL URLs `json:"url,omitempty"`
	// CA is PEM, or a file on the ISM's machine. Empty trusts the system's authorities.
	CA            string `json:"ca,omitempty"`
	BindDN        string `json:"bind_dn,omitempty"` // empty searches anonymously
	BaseDN        string `json:"base_dn,omitempty"`
	UserAttribute string `json:"user_attribute,omitempty"` // "uid" if empty
	UserFilter    string `json:"user_filter,omitempty"`
	GroupBaseDN   string `json:"group_base_dn,omitempty"`
	// Groups maps a group's DN to the role that its members hold.
	Groups map[string]string `json:"groups,omitempty"`
	// Attributes maps a user's attribute here to the directory's that fills it.
	Attributes   map[string]string `json:"attributes,omitempty"`
	SyncInterval string            `json:"sync_interval,omitempty"` // "1m" if empty
}

// URLs are addresses between commas or spaces. A JSON array of them is read too.
type URLs string

// List returns the addresses in order.
func (u URLs) List() []string { return strings.Fields(strings.ReplaceAll(string(u), ",", " ")) }

// UnmarshalJSON reads a string or an array of them.
func (u *URLs) UnmarshalJSON(data []byte) error {
	var list []string
	if json.Unmarshal(data, &list) != nil {
		return json.Unmarshal(data, (*string)(u))
	}
	*u = URLs(strings.Join(list, ", "))
	return nil
}

// A DirectoryEntry is the directory's part of an account. No administrator edits it.
type DirectoryEntry struct {
	ID string `json:"id,omitempty"` // the objectGUID or entryUUID, which outlasts a rename
	DN string `json:"dn,omitempty"`
	// Roles follow from groups. Withheld would too, but for a separation of duty.
	Roles    []string `json:"roles,omitempty"`
	Withheld []string `json:"withheld,omitempty"`
	// Disabled says why the directory bars the account, such as "disabled in the directory".
	Disabled string `json:"disabled,omitempty"`
	// PasswordSet is the time at which the directory says that the password was set, or words such as "must be changed".
	PasswordSet string `json:"password_set,omitempty"`
}

// GivenRoles returns the roles assigned here, then those that only the directory gives.
func (u *User) GivenRoles() []string {
	roles := slices.Clip(u.Roles)
	if u.Directory != nil {
		for _, role := range u.Directory.Roles {
			if !slices.Contains(roles, role) {
				roles = append(roles, role)
			}
		}
	}
	return roles
}

// A DirectoryState has a Directory without a URL while there is none.
type DirectoryState struct {
	Directory   Directory `json:"directory"`
	Revision    int       `json:"revision"` // of the settings
	HasPassword bool      `json:"has_password"`
	// LastSync is the last one that worked, and Failure says why the last try did not.
	LastSync SyncReport `json:"last_sync,omitzero"`
	Failure  string     `json:"failure,omitempty"`
}

// A DirectoryTrial tries the stored set-up, or parts that are not saved yet.
type DirectoryTrial struct {
	Directory *Directory `json:"directory,omitempty"`
	Password  string     `json:"password,omitempty"` // of its bind_dn
	User      string     `json:"user,omitempty"`     // a name to look up
}

// A Finding is the result of one step of a trial.
type Finding struct {
	OK   bool   `json:"ok"`
	Text string `json:"text"`
	// Warning marks a step that is OK, but needs a look.
	Warning bool `json:"warning,omitempty"`
}

// A SyncRequest starts a sync, after any that is under way.
type SyncRequest struct {
	// Force believes a directory that shows nobody or no groups, or has lost most users.
	Force bool `json:"force,omitempty"`
}

// A SyncReport says what a sync did.
type SyncReport struct {
	Time     time.Time `json:"time"`
	Server   string    `json:"server"`
	Accounts int       `json:"accounts"` // that belong to the directory
	Changed  int       `json:"changed"`
	// Problems are what was left undone, and needs an administrator.
	Problems []string `json:"problems,omitempty"`
}
