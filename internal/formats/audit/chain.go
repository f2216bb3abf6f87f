// Package audit defines the audit trail's chain, and the forms in which it is
// exported.
//
// A record is one line of JSON whose last member is "hash". In version 1 of
// the chain, that is the SHA-256, in lower-case hexadecimal, of
//
//	"icp-audit-v1\n" + the previous record's hash + "\n" + the line without its hash member
//
// where the first record's predecessor is the empty string. The bytes of the
// line are hashed as they stand, so a verifier needs no canonical JSON.
//
// Of this project, the package may import ism/api and internal/text.
package audit

import (
	"crypto/ed25519"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"time"

	"github.com/icp/icp/internal/text/plain"
	"github.com/icp/icp/ism/api"
)

// A Head is the end of the chain. Signed, it vouches for every record so far.
type Head api.Checkpoint

// clockSlack is how far time stands still rather than going back, as between two nodes whose clocks differ a little.
const clockSlack = 5 * time.Second

// Append numbers r, chains it to h, and returns its line.
func (h *Head) Append(r api.Record) ([]byte, error) {
	r.Seq, r.Time, r.Occurred, r.Hash = h.Seq+1, r.Time.UTC().Truncate(time.Millisecond), r.Occurred.UTC(), ""
	if r.Time.Before(h.Time) && h.Time.Sub(r.Time) <= clockSlack {
		r.Time = h.Time
	}
	if r.Detail == nil {
		r.Detail = json.RawMessage("{}")
	}
	body, err := json.Marshal(r)
	if err != nil {
		return nil, fmt.Errorf("encoding a %s record: %w", r.Event, err)
	}
	body = plain.JSON(body) // so that a line can be shown as it was hashed
	*h = Head{Seq: r.Seq, Hash: chainHash(h.Hash, body), Time: r.Time}
	return append(body[:len(body)-1], hashMember+h.Hash+`"}`...), nil
}

func chainHash(previous string, body []byte) string {
	sum := sha256.New()
	sum.Write([]byte("icp-audit-v1\n" + previous + "\n"))
	sum.Write(body)
	return hex.EncodeToString(sum.Sum(nil))
}

// PrepareSigning has Ed25519 build its tables, which would otherwise add more
// than a millisecond to a process's first commit.
func PrepareSigning() { ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize)) }

// Sign signs the head as it stands.
func (h *Head) Sign(key ed25519.PrivateKey) {
	h.Key = KeyID(key.Public().(ed25519.PublicKey))
	h.Signature = ed25519.Sign(key, h.statement())
}

// SignedBy reports whether key signed the head as it stands.
func (h Head) SignedBy(key ed25519.PublicKey) bool {
	return h.Key == KeyID(key) && ed25519.Verify(key, h.statement(), h.Signature)
}

func (h Head) statement() []byte {
	return fmt.Appendf(nil, "icp-audit-head-v1\n%d\n%s\n%s\n", h.Seq, h.Hash, h.Time.UTC().Format(time.RFC3339Nano))
}

// KeyID names a public key by the first eight bytes of its SHA-256.
func KeyID(key ed25519.PublicKey) string {
	sum := sha256.Sum256(key)
	return hex.EncodeToString(sum[:8])
}

// Broken returns the error for the first record that is not as it was written.
func Broken(seq uint64, format string, args ...any) *api.Error {
	return api.NewError(api.Damaged, "auditlog.record_broken", "audit record %d %s", seq, fmt.Sprintf(format, args...)).
		WithHint("Keep a copy as evidence, and compare it with a backup, an earlier export or the SIEM.")
}
