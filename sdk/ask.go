package sdk

import (
	"context"
	"net/http"
	"net/url"
	"slices"
	"time"
)

// A User is whoever launched the program, as they are now.
type User struct {
	Name       string `json:"user"`
	ID         string `json:"user_id"` // permanent, where the name is not
	FullName   string `json:"full_name"`
	Email      string `json:"email"`
	Department string `json:"department"`
	// Roles are the active ones, with those that they inherit.
	Roles []string `json:"roles"`
	// Attributes hold what encoding/json decodes, with json.Number for numbers.
	Attributes map[string]any `json:"attributes"`

	// App and Function are what was launched. Function is empty for the application itself.
	App      string `json:"app"`
	Function string `json:"function"`
	// Functions are the application's functions that the user may use, for
	// drawing a menu. Ask Can before acting: a data rule may still refuse.
	Functions []string `json:"functions"`

	// Identity is a signed JWT for the application's back end. See Verify.
	Identity        string    `json:"identity"`
	IdentityExpires time.Time `json:"identity_expires"`
}

// Whoami returns the program's user, with a new signed identity.
func Whoami(ctx context.Context) (User, error) { return ask[User](ctx, http.MethodGet, "whoami", nil) }

// Facts are what a function's data rule reads, as form and data. Each value is
// anything that encoding/json encodes.
type Facts struct {
	Form map[string]any `json:"form,omitempty"` // what the user typed
	Data map[string]any `json:"data,omitempty"` // the record acted on
}

// A Decision is an answer, with the grant, deny or rule that caused it.
type Decision struct {
	Allow  bool   `json:"allow"`
	Reason string `json:"reason"`
	// ApprovedBy is the second person's user name, if the function needs one.
	ApprovedBy string `json:"approved_by,omitempty"`
}

// Can says whether the user may use a function, named by its path below the
// application, such as "permits/sign". A denial goes into the audit trail.
//
// For a function with reauth or approval it waits while the panel asks for
// those, and an answer that allows is good for that one action. Ending ctx
// withdraws the request.
func Can(ctx context.Context, function string, facts Facts) (Decision, error) {
	return ask[Decision](ctx, http.MethodPost, "can", struct {
		Function string `json:"function"`
		Facts
	}{function, facts})
}

// Access is the answer about a set of resources.
type Access struct {
	Allow  bool     `json:"allow"`  // all of them are allowed
	Denied []string `json:"denied"` // as they were given, in their order
}

// maxResources resources of the greatest length fit in one request.
const maxResources = 10_000

// CanAccess says whether the application's access list lets the user do an
// action to every one of any number of resources. A denial goes into the audit trail.
func CanAccess(ctx context.Context, action string, resources ...string) (Access, error) {
	parts := slices.Collect(slices.Chunk(resources, maxResources))
	if len(parts) == 0 {
		parts = append(parts, nil) // the launch must be in order all the same
	}
	all := Access{Allow: true, Denied: []string{}}
	for _, part := range parts {
		access, err := ask[Access](ctx, http.MethodPost, "can-access", map[string]any{"action": action, "resources": part})
		if err != nil {
			return Access{}, err
		}
		all.Allow, all.Denied = all.Allow && access.Allow, append(all.Denied, access.Denied...)
	}
	return all, nil
}

// Config returns the current version of a stored value that the launch refers
// to, or that has a fixed path. Each reading goes into the audit trail.
func Config(ctx context.Context, name string) ([]byte, error) {
	return exchange(ctx, http.MethodGet, "config/"+url.PathEscape(name), nil)
}

// Encrypt encrypts up to 8 MiB with the application's own key, which never
// leaves the ISM. The result is binary, and differs each time.
func Encrypt(ctx context.Context, plain []byte) ([]byte, error) {
	return exchange(ctx, http.MethodPost, "encrypt", plain)
}

// Decrypt returns what any launch of this application gave to Encrypt. It
// refuses data that was altered, or is another application's.
func Decrypt(ctx context.Context, sealed []byte) ([]byte, error) {
	return exchange(ctx, http.MethodPost, "decrypt", sealed)
}

// Log adds what the user did, and to what, to their audit timeline. It returns
// once the record is durable. Detail may be nil, and takes 4 KiB of JSON at most.
func Log(ctx context.Context, action, object string, detail map[string]any) error {
	_, err := ask[struct{}](ctx, http.MethodPost, "log", map[string]any{"action": action, "object": object, "detail": detail})
	return err
}
