package cache

import (
	"crypto/ecdh"
	"crypto/hkdf"
	"crypto/hpke"
	"crypto/sha256"
	"encoding/json"

	"golang.org/x/crypto/argon2"
	"golang.org/x/text/unicode/norm"

	"github.com/icp/icp/internal/text/names"
)

// A cache is sealed with HPKE (RFC 9180): X25519, HKDF-SHA256, ChaCha20-Poly1305.
const purpose = "icp offline cache v1"

func kem() hpke.KEM { return hpke.DHKEM(ecdh.X25519()) }

// A Key opens one user's cache at one station. The ISM seals to its public
// half, so it can renew the cache while nobody there knows the password.
type Key [32]byte

// DeriveKey costs as much as the ISM's own hash of a password, unless it is
// cheap, which is for tests. Without the station's key no guess can be tried.
func DeriveKey(station [32]byte, user, password string, cheap bool) Key {
	salt, _ := hkdf.Key(sha256.New, station[:], nil, purpose+" of "+names.Key(user), 32) // fails only for an absurd length
	passes, memoryKiB, lanes := uint32(3), uint32(64<<10), uint8(4)
	if cheap {
		passes, memoryKiB, lanes = 1, 8, 1
	}
	stretched := argon2.IDKey([]byte(norm.NFKC.String(password)), salt, passes, memoryKiB, lanes, 32)
	seed, _ := hkdf.Key(sha256.New, stretched, station[:], purpose, len(Key{}))
	return Key(seed)
}

// String keeps the key out of logs.
func (Key) String() string { return "(key)" }

func (k Key) private() hpke.PrivateKey {
	private, _ := kem().DeriveKeyPair(k[:]) // any 32 bytes are an X25519 key
	return private
}

// Public returns the half that the ISM is given.
func (k Key) Public() []byte { return k.private().PublicKey().Bytes() }

// Seal encrypts c, so that only the Key whose public half is given can open it.
func (c *Contents) Seal(public []byte) ([]byte, error) {
	recipient, err := kem().NewPublicKey(public)
	if err != nil {
		return nil, err
	}
	plain, err := json.Marshal(c)
	if err != nil {
		return nil, err
	}
	return hpke.Seal(recipient, hpke.HKDFSHA256(), hpke.ChaCha20Poly1305(), []byte(purpose), plain)
}

// Open returns what Seal was given.
func (k Key) Open(sealed []byte) (*Contents, error) {
	plain, err := hpke.Open(k.private(), hpke.HKDFSHA256(), hpke.ChaCha20Poly1305(), []byte(purpose), sealed)
	if err != nil {
		return nil, err
	}
	c := new(Contents)
	return c, json.Unmarshal(plain, c)
}
