package api

// Operations on the policy as a whole.
var (
	Apply       = declare[ApplyRequest, ApplyReply]("apply", Writes, "Apply a policy in one transaction", RightApps, RightRoles, RightUsers, RightSystem, AppAdmin).upTo(bulkBody)
	Export      = declare[None, Policy]("export", Writes, "Return the parts of the policy that the caller manages or audits", RightApps, RightRoles, RightUsers, RightSystem, RightAudit)
	SettingsGet = declare[None, Settings]("settings.get", Reads, "Show the settings and parameters", RightSystem, RightApps)
	SettingsSet = declare[SettingsEdit, None]("settings.set", Writes, "Change settings or parameters", RightSystem, RightApps)
)

// A Policy is the content of an apps.toml.
type Policy struct {
	// Settings and Params are merged key by key.
	Settings map[string]Value `json:"settings,omitempty"`
	Params   map[string]Value `json:"params,omitempty"`
	// Apps, Roles and Separations each replace the one of their name whole.
	Apps        []App        `json:"apps,omitempty"`
	Roles       []Role       `json:"roles,omitempty"`
	Separations []Separation `json:"separations,omitempty"`
	Users       []UserEdit   `json:"users,omitempty"`
}

// An ApplyRequest applies a policy.
type ApplyRequest struct {
	Policy Policy `json:"policy"`
	// Grants are added after the policy, to roles that otherwise stay as they are.
	Grants []Grant `json:"grants,omitempty"`
	// Prune removes the applications, roles and separations that Policy does not name.
	Prune bool `json:"prune,omitempty"`
	// DryRun checks and reports everything, and changes nothing.
	DryRun bool `json:"dry_run,omitempty"`
}

// An ApplyReply reports what changed, or would. Each list stops at 10,000
// entries; the counts go on.
type ApplyReply struct {
	Changes     []Change `json:"changes"`
	ChangeCount int      `json:"change_count"`
	// Access is worked out for a dry run only.
	Access      []AccessChange `json:"access,omitempty"`
	AccessCount int            `json:"access_count,omitempty"`
	// Warnings say where an application seems to have a password typed into it. They never hold the password.
	Warnings []string `json:"warnings,omitempty"`
}

// A Change is one record's fields before and after, where they differ.
type Change struct {
	Kind   string           `json:"kind"`   // user, role, app, function, separation, access, settings or params
	Action string           `json:"action"` // add, change or remove
	Name   string           `json:"name,omitempty"`
	ID     string           `json:"id,omitempty"` // of a user
	Before map[string]Value `json:"before,omitempty"`
	After  map[string]Value `json:"after,omitempty"`
	// Continues marks a further part of the change before it, in the audit trail. To put the parts together, join their
	// texts, join their lists, and merge their tables in the same way.
	Continues bool `json:"continues,omitempty"`
}

// An AccessChange lists the paths that a user gains and loses by grants and
// denies, and those that the user keeps under a different rule.
type AccessChange struct {
	User    string   `json:"user"`
	Gains   []string `json:"gains,omitempty"`
	Loses   []string `json:"loses,omitempty"`
	NewRule []string `json:"new_rule,omitempty"`
}

// Settings lists every setting, and the parameters that rules read.
type Settings struct {
	Revision int              `json:"revision"`
	Settings []Setting        `json:"settings"`
	Params   map[string]Value `json:"params"`
}

// A Setting describes one key of [settings]. Its Default shows its type.
type Setting struct {
	Key     string   `json:"key"`
	Title   string   `json:"title"`
	Help    string   `json:"help"`
	Value   Value    `json:"value"`
	Default Value    `json:"default"`
	Choices []string `json:"choices,omitempty"`
	Unit    string   `json:"unit,omitempty"` // what a number counts, in the plural
}

// A SettingsEdit is merged key by key. The empty Value restores a setting's
// default, and removes a parameter.
type SettingsEdit struct {
	Revision int              `json:"revision,omitempty"` // see Identity
	Settings map[string]Value `json:"settings,omitempty"`
	Params   map[string]Value `json:"params,omitempty"`
}
