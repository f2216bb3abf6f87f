// Package authn checks that people are who they say.
// Of this project, it may import ism/api and internal/policy/onetime.
package authn

import (
	"context"
	"crypto/rand"
	"slices"

	"golang.org/x/text/unicode/norm"
)

// A Hasher makes and checks password hashes, at the Argon2id cost that it
// holds. Its zero value is Default.
type Hasher struct {
	MemoryKiB, Passes uint32
	Lanes             uint8
}

var (
	// Default is the cost that RFC 9106 recommends where memory is short.
	Default = Hasher{MemoryKiB: 64 << 10, Passes: 3, Lanes: 4}
	// Cheap protects nothing. It is for tests that sign in often.
	Cheap = Hasher{MemoryKiB: 8, Passes: 1, Lanes: 1}
)

// Hash returns the Argon2id hash of password in the PHC string format. The
// password counts in full, and in NFKC, so that it does not matter how a
// keyboard composes its characters.
func (h Hasher) Hash(ctx context.Context, password string) (string, error) {
	hash := h.blank()
	rand.Read(hash.salt)
	err := withMemoryBudget(ctx, hash.memoryKiB(), func() { hash.key = hash.derive(norm.NFKC.String(password)) })
	if err != nil {
		return "", err
	}
	return hash.encode(), nil
}

// Verify reports whether password is the one behind hash and, if so, whether
// the caller should replace hash with a new one from Hash.
//
// A refusal costs at least the work of one of h's own hashes, so its time does
// not give away a cheap imported hash. The empty hash refuses every password at
// that cost: pass it for a name that is unknown or has no password.
//
// The error is ctx's, or CheckHash's.
func (h Hasher) Verify(ctx context.Context, hash, password string) (ok, rehash bool, err error) {
	blank := h.blank()
	var stored storedHash = blank
	if hash != "" {
		if stored, err = parseHash(hash); err != nil {
			return false, false, err
		}
	}
	a, isArgon2 := stored.(argon2Hash)
	current := isArgon2 && a.id && a.cost == blank.cost

	// Other systems hashed the bytes as typed, and some of them at this very cost.
	normal := norm.NFKC.String(password)
	forms := slices.Compact([]string{normal, password})
	for _, form := range forms {
		if form != password && !isArgon2 {
			continue
		}
		if err := withMemoryBudget(ctx, stored.memoryKiB(), func() { ok = stored.matches(form) }); err != nil {
			return false, false, err
		}
		if ok && hash != "" {
			return true, !current || form != normal, nil
		}
	}
	if !current {
		_, _, err = h.Verify(ctx, "", password)
	}
	return false, false, err
}

// blank returns a hash of h's shape whose salt and key are zeros.
func (h Hasher) blank() argon2Hash {
	if h == (Hasher{}) {
		h = Default
	}
	return argon2Hash{id: true, cost: h, salt: make([]byte, 16), key: make([]byte, 32)}
}
