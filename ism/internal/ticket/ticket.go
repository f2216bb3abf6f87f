// Package ticket makes and checks bearer tokens. It imports only the standard library.
package ticket

import (
	"crypto/rand"
	"crypto/sha256"
	"crypto/subtle"
	"strings"
)

// ModulePrefix and an application's ID are the ID of a module's credential.
const ModulePrefix = "module-"

// A Ticket is what the store keeps of a bearer token, which is "ID.secret".
type Ticket struct {
	ID     string `json:"id"`
	Digest []byte `json:"digest"` // SHA-256 of the token
}

// New returns a ticket with a random ID, and its token.
func New() (t Ticket, token string) { return For(strings.ToLower(rand.Text()[:14])) }

// For returns a ticket with the given ID, and its token.
func For(id string) (t Ticket, token string) {
	t.ID = id
	token = t.ID + "." + rand.Text() + rand.Text()
	digest := sha256.Sum256([]byte(token))
	t.Digest = digest[:]
	return t, token
}

// IDOf returns the ID that a token claims.
func IDOf(token string) string {
	id, _, _ := strings.Cut(token, ".")
	return id
}

// TicketID returns the ID.
func (t Ticket) TicketID() string { return t.ID }

// Admits reports whether token is the one that t was made for.
func (t Ticket) Admits(token string) bool {
	digest := sha256.Sum256([]byte(token))
	return subtle.ConstantTimeCompare(digest[:], t.Digest) == 1
}
