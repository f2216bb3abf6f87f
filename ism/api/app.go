package api

// Operations on applications.
var (
	AppList   = declare[None, List[AppSummary]]("app.list", Reads, "List applications in menu order", RightApps, RightConfig, RightRoles, AppAdmin)
	AppTree   = declare[MenuRequest, List[MenuItem]]("app.tree", Reads, "List every path that can be granted", RightApps, RightRoles, RightUsers, RightAudit, AppAdmin)
	AppGet    = declare[Named, App]("app.get", Reads, "Show an application", RightApps)
	AppAdd    = declare[App, App]("app.add", Writes, "Add an application", RightApps).upTo(largeBody)
	AppEdit   = declare[AppEditRequest, App]("app.edit", Writes, "Replace or rename an application", RightApps).upTo(largeBody)
	AppMove   = declare[MoveRequest, None]("app.move", Writes, "Move an application up or down the menu", RightApps)
	AppRemove = declare[Named, None]("app.remove", Writes, "Remove an application that has no stored values", RightApps)
)

// A Mode says how an application meets its user.
type Mode string

// The modes. The empty Mode is Terminal.
const (
	Terminal Mode = "terminal"
	Window   Mode = "window"
	Web      Mode = "web"
)

// An Identity is what the ISM adds to a user, role or application.
type Identity struct {
	// ID is permanent and never reused. Requests cannot set it.
	ID string `json:"id,omitempty"`
	// Revision counts edits. An edit that carries another than the stored one
	// is a Conflict; one that carries zero is not checked.
	Revision int `json:"revision,omitempty"`
}

// An App is an application with its functions. Its JSON keys are those of apps.toml.
type App struct {
	Identity
	Name        string            `json:"name"`
	Order       int               `json:"order,omitempty"` // among applications; set by the ISM
	Title       string            `json:"title,omitempty"`
	Titles      map[string]string `json:"titles,omitempty"` // by locale
	Description string            `json:"description,omitempty"`
	Mode        Mode              `json:"mode,omitempty"`
	Program
	Linux     *Program `json:"linux,omitempty"`
	Windows   *Program `json:"windows,omitempty"`
	Darwin    *Program `json:"darwin,omitempty"`
	Stdin     string   `json:"stdin,omitempty"`
	PassEnv   []string `json:"pass_env,omitempty"`
	AllowArgs bool     `json:"allow_args,omitempty"`
	WriteBack bool     `json:"write_back,omitempty"`
	Essential bool     `json:"essential,omitempty"`
	URL       string   `json:"url,omitempty"`
	// Headers and BasicAuth, which is "NAME:PASSWORD", go with each request to URL.
	Headers      map[string]string `json:"headers,omitempty"`
	BasicAuth    string            `json:"basic_auth,omitempty"`
	Module       string            `json:"module,omitempty"`
	ModuleFormat ModuleFormat      `json:"module_format,omitempty"`
	Rule         string            `json:"rule,omitempty"`
	Params       map[string]Value  `json:"params,omitempty"`
	// IdentityAlgorithm signs the identities that its programs and its web gateway get.
	IdentityAlgorithm Algorithm `json:"identity_algorithm,omitempty"`
	// Encoding is that of its terminal, if it is not UTF-8.
	Encoding string `json:"encoding,omitempty"`
	// FullScreen leaves out the panel's status row.
	FullScreen bool `json:"full_screen,omitempty"`
	// Admins are "role:NAME" or "user:NAME". A bare name will do in a request
	// if only a role or only a user has it.
	Admins []string `json:"admins,omitempty"`
	// Functions are in menu order. The ISM adds groups that are only implied,
	// and sorts each function under its group.
	Functions []Function `json:"functions,omitempty"`
}

// A Program is the part of an application that one system may override.
type Program struct {
	Command []string          `json:"command,omitempty"`
	Dir     string            `json:"dir,omitempty"`
	Env     map[string]string `json:"env,omitempty"`
	SHA256  string            `json:"sha256,omitempty"`
	// Paths gives stored values, by name, a fixed path other than their own.
	Paths map[string]string `json:"paths,omitempty"`
}

// A Function is a node below an application. One with others below it is a group.
type Function struct {
	Path        string            `json:"path"` // below the application, such as "permits/sign"
	Title       string            `json:"title,omitempty"`
	Titles      map[string]string `json:"titles,omitempty"`
	Description string            `json:"description,omitempty"`
	Command     []string          `json:"command,omitempty"` // instead of the application's
	Args        []string          `json:"args,omitempty"`    // after the command
	Env         map[string]string `json:"env,omitempty"`
	SHA256      string            `json:"sha256,omitempty"` // pins Command
	Href        string            `json:"href,omitempty"`
	Hidden      bool              `json:"hidden,omitempty"`
	Rule        string            `json:"rule,omitempty"`
	DataRule    string            `json:"data_rule,omitempty"`
	Reauth      bool              `json:"reauth,omitempty"`
	Approval    string            `json:"approval,omitempty"`
}

// An AppSummary is a row of AppList.
type AppSummary struct {
	Name      string `json:"name"`
	Title     string `json:"title"`
	Mode      Mode   `json:"mode"`
	Functions int    `json:"functions"`
	Values    int    `json:"values"`
	// MissingValues are the stored values that it refers to, and that have not been set.
	MissingValues []string `json:"missing_values,omitempty"`
}

// An AppEditRequest replaces the application Name with App, which may have another name.
type AppEditRequest struct {
	Name string `json:"name"`
	App  App    `json:"app"`
}

// A MoveRequest moves an application by some places: up if negative.
type MoveRequest struct {
	Name string `json:"name"`
	By   int    `json:"by"`
}
