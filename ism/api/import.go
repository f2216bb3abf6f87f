package api

// UserImport adds users and updates those that exist, all or none.
var UserImport = declare[UserImportRequest, UserImportResult]("user.import", Writes, "Add or update many users from a file", RightUsers).upTo(bulkBody)

// A UserImportRequest brings users in from another system. It never unlocks or
// removes anybody. It creates the roles that are missing, and passes over those
// named like a built-in one.
type UserImportRequest struct {
	// Source names the file, for messages and the audit record.
	Source string         `json:"source,omitempty"`
	Users  []ImportedUser `json:"users"`
	// ReplaceRoles takes from each user the roles that their row does not list,
	// except built-in ones. Otherwise roles are only added.
	ReplaceRoles bool `json:"replace_roles,omitempty"`
	// DryRun checks everything and changes nothing.
	DryRun bool `json:"dry_run,omitempty"`
}

// An ImportedUser is one row of a file. What it leaves empty stays as it is.
type ImportedUser struct {
	Line       int      `json:"line"`
	Name       string   `json:"name"`
	FullName   string   `json:"full_name,omitempty"`
	Email      string   `json:"email,omitempty"`
	Department string   `json:"department,omitempty"`
	Roles      []string `json:"roles,omitempty"`
	Locked     bool     `json:"locked,omitempty"`
	// Expires is nil if the file does not say, and empty for never.
	Expires *When `json:"expires,omitempty"`
	// Attributes that are text take the type that the attribute already has, such as a number.
	Attributes map[string]Value `json:"attributes,omitempty"`
	// PasswordHash never replaces a password that was set or used here. One
	// that the ISM cannot use gets a warning.
	PasswordHash string `json:"password_hash,omitempty"`
}

// A UserImportResult says what an import did, or would do.
type UserImportResult struct {
	Added     int `json:"added"`
	Updated   int `json:"updated"`
	Unchanged int `json:"unchanged"`
	// Locked counts those of Added and Updated whom the import locks.
	Locked int `json:"locked,omitempty"`
	// Passwords counts the hashes taken over.
	Passwords int      `json:"passwords"`
	NewRoles  []string `json:"new_roles"`
	// Changes describes the first thousand users added or updated, beginning with those whom it locks.
	Changes  []ImportChange  `json:"changes"`
	Warnings []ImportWarning `json:"warnings"`
}

// An ImportRow is a user's place in a file.
type ImportRow struct {
	Line int    `json:"line"`
	Name string `json:"name"`
}

// An ImportChange is a user added or updated.
type ImportChange struct {
	ImportRow
	FullName string `json:"full_name,omitempty"`
	// Locked says that the import locks the user.
	Locked bool `json:"locked,omitempty"`
	// Fields are those that an update changes. A user who is added has none.
	Fields []string `json:"fields,omitempty"`
}

// An ImportWarning is something in a file that was passed over.
type ImportWarning struct {
	Message string `json:"message"`
	Count   int    `json:"count"`
	// Rows are the first thousand to which it applies.
	Rows []ImportRow `json:"rows"`
}
