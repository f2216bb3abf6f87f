package api

import (
	"slices"
	"time"
)

// Operations by which people open and answer prompts. Watch announces each
// change to those whom it concerns.
var (
	// ApprovalRequest takes the Password too, if the function asks for both.
	ApprovalRequest = declare[LaunchRequest, Prompt]("approval.request", Writes, "Ask for a second person's approval of a launch", SignedIn).
			with(MayCheckSecret)
	ApprovalApprove = declare[Verdict, Prompt]("approval.approve", Writes, "Approve somebody else's action, as a holder of its role", SignedIn).
			with(ChecksSecret)
	ApprovalRefuse = declare[Verdict, Prompt]("approval.refuse", Writes, "Refuse somebody else's action, as a holder of its role", SignedIn).
			with(ChecksSecret)

	PromptList = declare[MenuRequest, List[Prompt]]("prompt.list", Reads, "List one's own prompts, and those that one may approve", SignedIn).
			with(WorksOffline)
	PromptAnswer = declare[Answer, Prompt]("prompt.answer", Writes, "Give one's password for a program's question, or to sign a record", SignedIn).
			with(ChecksSecret | WorksOffline)
	PromptCancel = declare[PromptRef, None]("prompt.cancel", Writes, "Cancel a prompt of one's own", SignedIn).with(WorksOffline)

	SignatureKeys = declare[None, KeySet]("signature.keys", Reads, "Publish the key that signs records", Public).with(AnyMachine)
)

// Operations by which a launcher holds its program's question until people
// have answered: it opens a prompt, watches the launch, and collects.
var (
	AskPrompt = declare[CanRequest, Prompt]("ask.prompt", Writes, "Ask for the password or approval that a program's question needs", RunningLaunch).
			with(WorksOffline)
	AskSign    = declare[Signing, Prompt]("ask.sign", Writes, "Ask a launch's user to sign a record", RunningLaunch)
	AskCollect = declare[CollectRequest, Collected]("ask.collect", Writes, "Close a program's prompt, and take its answer", RunningLaunch).
			with(WorksOffline)
)

// Safeguards are what a function asks for at each use, besides a permission.
type Safeguards struct {
	Reauth   bool   `json:"reauth,omitempty"`   // the user's password
	Approval string `json:"approval,omitempty"` // a second person who holds this role
}

// NeedsPassword reports whether err refuses a launch for want of its Password.
func NeedsPassword(err error) bool { return deniedFor(err, "password") }

// NeedsApproval reports whether err refuses a launch for want of its Approval.
func NeedsApproval(err error) bool { return deniedFor(err, "approval") }

func deniedFor(err error, field string) bool {
	return Is(err, Denied) && slices.Contains(AsError(err).Field, field)
}

// A PromptState says how far a prompt has come.
type PromptState string

// The states. A client treats one that it does not know as PromptCancelled.
const (
	PromptWaiting   PromptState = "waiting"
	PromptGranted   PromptState = "granted" // and not used yet
	PromptRefused   PromptState = "refused" // by the second person
	PromptCancelled PromptState = "cancelled"
	PromptExpired   PromptState = "expired"
)

// A Prompt is one action that waits for people: for its user's password or
// signature, for a second person's approval, or for both in that order.
type Prompt struct {
	ID    string      `json:"id"`
	State PromptState `json:"state"`
	// Needs is what it still waits for.
	Needs Safeguards `json:"needs,omitzero"`
	// Own says that the action is the reader's.
	Own bool `json:"own,omitempty"`

	User     string `json:"user"`
	FullName string `json:"full_name"`
	Attempt
	Expires time.Time `json:"expires"`

	Path     string `json:"path"`
	Title    string `json:"title"`
	AppTitle string `json:"app_title"`
	// Launch is the ID of the launch whose program asks. Without one, the action
	// is to launch Path with Args.
	Launch  string           `json:"launch,omitempty"`
	Args    []string         `json:"args,omitempty"`
	Form    map[string]Value `json:"form,omitempty"`
	Data    map[string]Value `json:"data,omitempty"`
	Signing *Signing         `json:"signing,omitempty"`
	// RequesterReason is the Reason of a LaunchRequest.
	RequesterReason string `json:"requester_reason,omitempty"`

	// Approver is the second person, once they have approved or refused.
	Approver string `json:"approver,omitempty"`
	// Reason says why a prompt will never be granted.
	Reason string `json:"reason,omitempty"`
}

// A PromptRef names a prompt.
type PromptRef struct {
	ID string `json:"id"`
}

// An Answer is the password of a prompt's own user.
type Answer struct {
	PromptRef
	Password string `json:"password"`
}

// A Verdict is a second person's. Without a Name it is the caller's own, and
// only approving takes the Password. With one, the caller is the prompt's user,
// and the second person signs beside them: with a Code too, if NeedsCode says so.
type Verdict struct {
	PromptRef
	Name     string `json:"name,omitempty"`
	Password string `json:"password,omitempty"`
	Code     string `json:"code,omitempty"`
	Reason   string `json:"reason,omitempty"` // a refusal needs one
}

// A CollectRequest closes a prompt, whatever its state.
type CollectRequest struct {
	PromptRef
	// Withdraw says that the program no longer waits, so nothing is used.
	Withdraw bool `json:"withdraw,omitempty"`
}

// Collected is the answer to a program. One that allows a Signing has its Signature.
type Collected struct {
	CanReply
	Signature *Signature `json:"signature,omitempty"`
}

// A Signing is what a user is asked to sign.
type Signing struct {
	// Digest is the record's SHA-256 in hexadecimal. The ISM spells it in lower case after "sha256:".
	Digest  string `json:"digest"`
	Meaning string `json:"meaning"`          // such as "approved" or "reviewed"
	Record  string `json:"record,omitempty"` // what the user knows the record as
}

// A Signature says who signed what, when, and with which meaning.
type Signature struct {
	// Token holds all the rest, as a JWS by a key of SignatureKeys. It never expires.
	Token    string    `json:"signature"`
	User     string    `json:"user"`
	UserID   string    `json:"user_id"`
	FullName string    `json:"full_name"`
	Time     time.Time `json:"time"`
	App      string    `json:"app"`
	Signing
}
