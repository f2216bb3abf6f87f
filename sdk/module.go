package sdk

import (
	"context"
	"net/http"
)

// These calls are for an application that has a module, and fail in any other.

// CanTable has the application's module decide an action on one of its tables.
// Fields, which may be nil, tell it more. A module that is down denies.
func CanTable(ctx context.Context, action, table string, fields map[string]string) (Decision, error) {
	return ask[Decision](ctx, http.MethodPost, "can-table", map[string]any{"action": action, "name": table, "fields": fields})
}

// CanFile is like CanTable, for one of the module's files.
func CanFile(ctx context.Context, action, file string, fields map[string]string) (Decision, error) {
	return ask[Decision](ctx, http.MethodPost, "can-file", map[string]any{"action": action, "name": file, "fields": fields})
}

// A Presence says whether somebody is signed in.
type Presence struct {
	LoggedIn bool `json:"logged_in"`
	Locked   bool `json:"locked,omitempty"` // each of their login sessions waits for its password
}

// IsLoggedIn asks about any user: about the login session with that ID, or about all if it is empty.
func IsLoggedIn(ctx context.Context, user, session string) (Presence, error) {
	return ask[Presence](ctx, http.MethodPost, "logged-in", map[string]string{"user": user, "session": session})
}

// An Answer is what one module made of an event.
type Answer struct {
	Module      string              `json:"module"`
	Objects     []map[string]string `json:"objects"`
	Unavailable string              `json:"unavailable,omitempty"` // why it gave none
}

// Raise sends an event, in the name of the application's module and its user,
// to the modules named or, with none, to all others.
func Raise(ctx context.Context, event string, fields map[string]string, to ...string) ([]Answer, error) {
	reply, err := ask[struct{ Items []Answer }](ctx, http.MethodPost, "raise", map[string]any{"event": event, "fields": fields, "to": to})
	return reply.Items, err
}
