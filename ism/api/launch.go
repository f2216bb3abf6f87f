package api

import "time"

// Operations that bracket a program's life.
var (
	LaunchStart = declare[LaunchRequest, Launch]("launch", Writes, "Decide a launch and release its configuration", SignedIn).with(MayCheckSecret | WorksOffline | MayBeAbandoned)
	// LaunchExit is public because a program may outlive its login session:
	// the launch's own token admits the call.
	LaunchExit = declare[ExitRequest, ExitReply]("exit", Writes, "Record how a launch ended", Public).upTo(largeBody).with(AnyMachine | WorksOffline)
)

// A LaunchRequest asks to run an application or one of its functions.
type LaunchRequest struct {
	Path   string   `json:"path"`
	Args   []string `json:"args,omitempty"`
	System string   `json:"system"` // the workstation's GOOS
	// Password is the user's own, for a function with reauth. See NeedsPassword.
	Password string `json:"password,omitempty"`
	// Approval is the ID of a granted ApprovalRequest, which also stands for
	// the Password. See NeedsApproval.
	Approval string `json:"approval,omitempty"`
	// Reason is optional, and counts only in an ApprovalRequest. The second person is shown it, and it is recorded.
	Reason string `json:"reason,omitempty"`
}

// A Launch is all that the launcher needs, with the overrides of the function
// and the system applied. Command, Dir, Env and Stdin still hold their
// placeholders; Args are the user's own and are passed as they are.
type Launch struct {
	ID        string            `json:"id"`
	Token     string            `json:"token"` // for Watch, LaunchExit and the program's questions
	Path      string            `json:"path"`
	Title     string            `json:"title"`
	User      string            `json:"user"`
	App       string            `json:"app"`
	Function  string            `json:"function,omitempty"` // the path below App
	Mode      Mode              `json:"mode"`
	Command   []string          `json:"command"`
	Args      []string          `json:"args,omitempty"`
	Dir       string            `json:"dir,omitempty"`
	Env       map[string]string `json:"env,omitempty"`
	Stdin     string            `json:"stdin,omitempty"`
	PassEnv   []string          `json:"pass_env,omitempty"`
	SHA256    string            `json:"sha256,omitempty"`
	WriteBack bool              `json:"write_back,omitempty"`
	Essential bool              `json:"essential,omitempty"`
	Encoding  string            `json:"encoding,omitempty"` // of its terminal
	// Web takes the place of all that describes a program, if Mode is Web.
	Web *WebLaunch `json:"web,omitempty"`
	// Values are those that the placeholders name, in that spelling, and those
	// with a fixed path.
	Values []Secret `json:"values,omitempty"`
}

// An ExitRequest ends a launch, and with it the launch's token: a second one
// is refused as NotSignedIn, unless its Call repeats the ID.
type ExitRequest struct {
	Launch string `json:"launch"` // the Launch's Token
	// Status is the exit status, or 128 plus the signal.
	Status int `json:"status"`
	// Failure says why the program never started.
	Failure string `json:"failure,omitempty"`
	// Stopped says why the launcher stopped the program, if it did.
	Stopped string `json:"stopped,omitempty"`
	// Lost says that the panel or command that launched the program died.
	Lost bool `json:"lost,omitempty"`
	// Occurred is the workstation's time of the exit, if it is reported late.
	Occurred time.Time `json:"occurred,omitzero"`
	// Saved holds the files that the program changed, under write_back.
	Saved []SavedFile `json:"saved,omitempty"`
}

// A SavedFile is a stored value as the program left it.
type SavedFile struct {
	Name string `json:"name"`
	Data []byte `json:"data"`
}

// An ExitReply tells the user of saved files that did not become current.
type ExitReply struct {
	Notes []string `json:"notes,omitempty"`
}
