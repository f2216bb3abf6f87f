package api

import (
	"strings"
	"time"
)

// Operations by which a running program asks about its user. Their Client
// holds a Launch's Token, which the launcher keeps from the program itself.
// Each concerns the launch's own application, and is decided afresh.
var (
	AskWhoami = declare[None, Asker]("ask.whoami", Reads, "Describe a launch's user, with a signed identity", RunningLaunch).with(WorksOffline)
	// AskCan records a denial as the event "check".
	AskCan = declare[CanRequest, CanReply]("ask.can", Reads, "Decide whether a launch's user may use a function", RunningLaunch).
		with(WorksOffline)
	AskConfig  = declare[Named, Bytes]("ask.config", Writes, "Reveal a stored value that a launch refers to", RunningLaunch).with(WorksOffline | MayBeAbandoned)
	AskEncrypt = declare[Bytes, Bytes]("ask.encrypt", Reads, "Encrypt with the key of a launch's application", RunningLaunch).upTo(largeBody)
	AskDecrypt = declare[Bytes, Bytes]("ask.decrypt", Reads, "Decrypt what a launch's application encrypted", RunningLaunch).upTo(largeBody)
	AskLog     = declare[LogRequest, None]("log", Writes, "Add what a program did to its user's timeline", RunningLaunch).with(WorksOffline | MayBeAbandoned)

	IdentityKeys = declare[None, KeySet]("identity.keys", Reads, "Publish the key that signs identities", Public).with(AnyMachine)
)

// Limits on what a program sends, in bytes.
const (
	MaxPlaintext = 8 << 20
	MaxLogAction = 128
	MaxLogObject = 1024
	MaxLogDetail = 4096 // as JSON
)

// An Asker describes a launch and its user to the program.
type Asker struct {
	User       string           `json:"user"`
	UserID     string           `json:"user_id"`
	FullName   string           `json:"full_name"`
	Email      string           `json:"email"`
	Department string           `json:"department"`
	Roles      []string         `json:"roles"` // the active ones, with those that they inherit
	Attributes map[string]Value `json:"attributes"`
	App        string           `json:"app"`
	Function   string           `json:"function"` // the one launched, or empty
	// Functions are the paths below App that the user may use now, hidden ones
	// included. A data rule may still refuse one.
	Functions []string `json:"functions"`
	// Identity is a JWT whose audience is App, signed by a key of IdentityKeys.
	Identity        string    `json:"identity"`
	IdentityExpires time.Time `json:"identity_expires"`
}

// A CanRequest names a function by its path below the application, with what
// its data rule may read.
type CanRequest struct {
	Function string           `json:"function"`
	Form     map[string]Value `json:"form,omitempty"`
	Data     map[string]Value `json:"data,omitempty"`
}

// A CanReply is an answer with the grant, deny or rule that settled it.
type CanReply struct {
	Allow  bool   `json:"allow"`
	Reason string `json:"reason"`
	// Needs is set if only safeguards stand in the way. See AskPrompt.
	Needs Safeguards `json:"needs,omitzero"`
	// ApprovedBy is the second person, if the function asks for one.
	ApprovedBy string `json:"approved_by,omitempty"`
}

// Bytes is a request or reply that is only data.
type Bytes struct {
	Data []byte `json:"data"`
}

// A LogRequest becomes a record of the event "log", whose detail has these keys.
type LogRequest struct {
	Action string `json:"action"`
	Object string `json:"object"`
	Detail Value  `json:"detail,omitempty"`
}

// Check says what is missing from the request, or too long.
func (r LogRequest) Check() error {
	if strings.TrimSpace(r.Action) == "" {
		return NewError(Invalid, "request.no_action_log", "there is no action to log").
			WithHint("Say what was done, such as sign or print.").At("action")
	}
	for _, f := range []struct {
		name        string
		size, limit int
	}{{"action", len(r.Action), MaxLogAction}, {"object", len(r.Object), MaxLogObject}, {"detail", len(r.Detail), MaxLogDetail}} {
		if f.size > f.limit {
			return NewError(Invalid, "request.log_bytes", "the %s to log has %d bytes, and the limit is %d", f.name, f.size, f.limit).At(f.name)
		}
	}
	return nil
}

// A KeySet is a JSON Web Key Set (RFC 7517).
type KeySet struct {
	Keys []WebKey `json:"keys"`
}

// An Algorithm is a way to sign a JWT.
type Algorithm string

// The algorithms of identities. The empty Algorithm is EdDSA.
const (
	EdDSA Algorithm = "EdDSA"
	ES256 Algorithm = "ES256"
	RS256 Algorithm = "RS256"
)

// A WebKey is a public JSON Web Key. One of Ed25519 has Curve and X, one of P-256 also Y, and one of RSA has N and E.
type WebKey struct {
	Type      string `json:"kty"`
	Curve     string `json:"crv,omitempty"`
	X         string `json:"x,omitempty"`
	Y         string `json:"y,omitempty"`
	N         string `json:"n,omitempty"`
	E         string `json:"e,omitempty"`
	ID        string `json:"kid"`
	Algorithm string `json:"alg"`
	Use       string `json:"use"`
}
