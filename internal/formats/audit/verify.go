package audit

import (
	"bytes"
	"crypto/ed25519"
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"time"

	"github.com/icp/icp/ism/api"
)

// A Verifier follows the chain, a line at a time.
type Verifier struct {
	// Head is the last record followed. Start it where the chain stood before the first.
	Head
	// Checkpoint, unless its Seq is zero, is a place that the chain must pass through.
	Checkpoint Head

	body []byte
}

// Follow checks that r, which was parsed from line, is the next record.
func (v *Verifier) Follow(r *api.Record, line []byte) error {
	seq := v.Seq + 1
	if r.Seq != seq {
		return Broken(seq, "is missing or out of order: record %d stands in its place", r.Seq)
	}
	end := len(line) - tailLength
	if end < 0 || string(line[end:]) != hashMember+r.Hash+`"}` {
		return Broken(seq, "was altered: it does not end with its hash")
	}
	v.body = append(append(v.body[:0], line[:end]...), '}')
	if chainHash(v.Hash, v.body) != r.Hash {
		return Broken(seq, "does not match its hash: it was altered, or the record before it was replaced")
	}
	v.Head = Head{Seq: seq, Hash: r.Hash, Time: r.Time}
	return v.passes()
}

func (v *Verifier) passes() error {
	if v.Seq == v.Checkpoint.Seq && v.Seq > 0 && v.Hash != v.Checkpoint.Hash {
		return Broken(v.Seq, "is not the one in the checkpoint of %s: the trail was rolled back and written on, or rewritten", stamp(v.Checkpoint.Time))
	}
	return nil
}

// Begin checks what it can of the checkpoint before the first record.
func (v *Verifier) Begin() error {
	if v.Checkpoint.Seq > 0 && v.Checkpoint.Seq < v.Seq {
		return api.NewError(api.Invalid, "auditlog.checkpoint_record",
			"the checkpoint is of record %d, and these records begin at %d", v.Checkpoint.Seq, v.Seq+1).
			WithHint("Check it against the archive that holds that record: `icp audit verify --file ARCHIVE --key KEY --checkpoint FILE`.").At("checkpoint")
	}
	return v.passes()
}

// End checks that the chain has come to its signed end.
func (v *Verifier) End(seq uint64, hash string) error {
	switch {
	case v.Seq < seq:
		return Broken(v.Seq+1, "is missing: the trail is cut off, and should go on to record %d", seq)
	case v.Seq > seq:
		return Broken(seq+1, "was added after the signed end")
	case v.Hash != hash:
		return Broken(seq, "is not the one that was signed: it was replaced, perhaps with others before it")
	case v.Seq < v.Checkpoint.Seq:
		return Broken(v.Seq+1, "is missing: the checkpoint of %s goes on to record %d, so the trail was rolled back to an older copy",
			stamp(v.Checkpoint.Time), v.Checkpoint.Seq)
	}
	return nil
}

func stamp(t time.Time) string { return t.UTC().Format(time.RFC3339) }

// CheckSigner refuses a checkpoint that key did not sign as it stands.
func CheckSigner(checkpoint Head, key ed25519.PublicKey) error {
	switch {
	case checkpoint.Key != KeyID(key):
		return api.NewError(api.Damaged, "auditlog.checkpoint_signed_key",
			"the checkpoint was signed with the key %.32q, and this trail's is %q", checkpoint.Key, KeyID(key)).
			WithHint("It comes from another store, or this store was replaced.")
	case !checkpoint.SignedBy(key):
		return api.NewError(api.Damaged, "auditlog.checkpoint_altered", "the checkpoint was altered: its signature does not match").
			WithHint("Use another copy of it.")
	}
	return nil
}

// ParseCheckpoint reads what `icp audit checkpoint` printed.
func ParseCheckpoint(text []byte) (Head, error) {
	var h Head
	if json.Unmarshal(text, &h) != nil || h.Seq == 0 || len(h.Signature) == 0 {
		return h, api.NewError(api.Invalid, "auditlog.not_checkpoint", "it is not a checkpoint").WithHint("`icp audit checkpoint` prints one.")
	}
	return h, nil
}

// FormatKey returns a public key as OpenSSL would write it.
func FormatKey(key ed25519.PublicKey) api.PublicKey {
	der, _ := x509.MarshalPKIXPublicKey(key) // fails only for an unknown type of key
	return api.PublicKey{ID: KeyID(key), PEM: string(pem.EncodeToMemory(&pem.Block{Type: "PUBLIC KEY", Bytes: der}))}
}

// ParseKey reads what `icp audit key` printed, with or without --json.
func ParseKey(text []byte) (ed25519.PublicKey, error) {
	if wrapped := (api.PublicKey{}); json.Unmarshal(text, &wrapped) == nil {
		text = []byte(wrapped.PEM)
	}
	if block, _ := pem.Decode(bytes.TrimSpace(text)); block != nil {
		parsed, _ := x509.ParsePKIXPublicKey(block.Bytes)
		if key, ok := parsed.(ed25519.PublicKey); ok {
			return key, nil
		}
	}
	return nil, api.NewError(api.Invalid, "auditlog.not_ed25519_public_key_pem", "it is not an Ed25519 public key in PEM").
		WithHint("`icp audit key` prints the right one.")
}
