package vault

import (
	"encoding/json"

	"golang.org/x/crypto/argon2"
	"golang.org/x/text/unicode/norm"
)

// wrapped is a key sealed under Argon2id of a passphrase.
type wrapped struct {
	Salt      []byte `json:"salt"`
	Passes    uint32 `json:"passes"`
	MemoryKiB uint32 `json:"memory_kib"`
	Sealed    []byte `json:"sealed"`
}

const (
	wrappedPlace = "icp master key"
	lanes        = 4
	// The ceilings keep an altered file from asking for hours or terabytes.
	maxPasses    = 16
	maxMemoryKiB = 1 << 20
)

// Wrap seals k under a passphrase.
func (k Key) Wrap(passphrase string) ([]byte, error) {
	w := wrapped{Salt: random(16), Passes: 3, MemoryKiB: 128 << 10}
	w.Sealed = seal(nil, newCipher(w.stretch(passphrase)), wrappedPlace, k[:])
	return json.Marshal(w)
}

// Unwrap opens what Wrap returned.
func Unwrap(data []byte, passphrase string) (Key, error) {
	var w wrapped
	if json.Unmarshal(data, &w) != nil || w.Passes < 1 || w.Passes > maxPasses || w.MemoryKiB > maxMemoryKiB {
		return Key{}, ErrDamaged
	}
	raw, err := unseal(newCipher(w.stretch(passphrase)), wrappedPlace, w.Sealed)
	if err != nil || len(raw) != len(Key{}) {
		return Key{}, ErrWrongKey
	}
	return Key(raw), nil
}

func (w wrapped) stretch(passphrase string) []byte {
	return argon2.IDKey([]byte(norm.NFKC.String(passphrase)), w.Salt, w.Passes, w.MemoryKiB, lanes, uint32(len(Key{})))
}
