// Package vault holds a store's keys, and seals its records.
//
// The keys form a ring: versioned data keys, a root from which keys for other
// purposes derive, and the audit trail's signing key. The store keeps the ring
// in its header twice: sealed under the master key, and in a NaCl anonymous
// box for the recovery key. Because that box needs only the public half, the
// ring can change while the recovery key stays in the safe.
//
// A sealed record is the data key's version (4 bytes, big-endian), a random
// 24-byte nonce, and the XChaCha20-Poly1305 ciphertext. Its additional data is
// the record's place in the store, so it opens nowhere else.
//
// The package imports nothing of this project.
package vault

import (
	"crypto/cipher"
	"crypto/ed25519"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"errors"
	"hash"
	"slices"
	"sync"

	"golang.org/x/crypto/chacha20poly1305"
	"golang.org/x/crypto/curve25519"
	"golang.org/x/crypto/nacl/box"
)

var (
	// ErrWrongKey says that a key or passphrase belongs to another store.
	ErrWrongKey = errors.New("the key does not open this store")
	// ErrDamaged says that sealed data is not as it was written.
	ErrDamaged = errors.New("sealed data is damaged or was altered")
)

// A Vault is an open ring of keys. It is immutable and safe for concurrent use.
type Vault struct {
	ring     ring
	blinders sync.Pool     // of keyed HMACs, which cost more to make than to use
	ciphers  []cipher.AEAD // as ring.Data
}

type ring struct {
	Data     [][]byte           `json:"data"` // by version, after the retired ones; the last one seals
	Retired  uint32             `json:"retired,omitempty"`
	Root     []byte             `json:"root"`
	Signing  ed25519.PrivateKey `json:"signing"`
	Recovery []byte             `json:"recovery"` // public half
}

type header struct {
	// The checks distinguish a wrong key from a damaged ring.
	MasterCheck   []byte `json:"master_check"`
	RecoveryCheck []byte `json:"recovery_check"`
	ForMaster     []byte `json:"for_master"`
	ForRecovery   []byte `json:"for_recovery"`
}

const ringPlace = "icp key ring"

// New makes the keys of a new store, and its recovery key.
func New() (*Vault, Key) {
	recovery := NewKey()
	return open(ring{
		Data:     [][]byte{random(chacha20poly1305.KeySize)},
		Root:     random(sha256.Size),
		Signing:  ed25519.NewKeyFromSeed(random(ed25519.SeedSize)),
		Recovery: recovery.public()[:],
	}), recovery
}

// Header returns the ring as a store keeps it.
func (v *Vault) Header(master Key) ([]byte, error) { return v.header(&master) }

// header with no master key opens to the recovery key alone.
func (v *Vault) header(master *Key) ([]byte, error) {
	plain, err := json.Marshal(v.ring)
	if err != nil {
		return nil, err
	}
	boxed, err := box.SealAnonymous(nil, plain, (*[32]byte)(v.ring.Recovery), rand.Reader)
	if err != nil {
		return nil, err
	}
	h := header{RecoveryCheck: derive(v.ring.Recovery, "check"), ForRecovery: boxed}
	if master != nil {
		h.MasterCheck, h.ForMaster = derive(master[:], "check"), seal(nil, newCipher(derive(master[:], "ring")), ringPlace, plain)
	}
	return json.Marshal(h)
}

// ID names a master key without giving it away.
func (k Key) ID() string { return hex.EncodeToString(derive(k[:], "check")) }

// MasterID returns the ID of the master key that a store's header says it is for.
func MasterID(stored []byte) (string, error) {
	var h header
	if json.Unmarshal(stored, &h) != nil {
		return "", ErrDamaged
	}
	return hex.EncodeToString(h.MasterCheck), nil
}

// Open opens a store's header with its master key.
func Open(stored []byte, master Key) (*Vault, error) {
	return openHeader(stored, func(h header) ([]byte, bool) {
		plain, _ := unseal(newCipher(derive(master[:], "ring")), ringPlace, h.ForMaster)
		return plain, hmac.Equal(h.MasterCheck, derive(master[:], "check"))
	})
}

// Recover opens a store's header with its recovery key.
func Recover(stored []byte, recovery Key) (*Vault, error) {
	return openHeader(stored, func(h header) ([]byte, bool) {
		public := recovery.public()
		plain, _ := box.OpenAnonymous(nil, h.ForRecovery, public, (*[32]byte)(&recovery))
		return plain, hmac.Equal(h.RecoveryCheck, derive(public[:], "check"))
	})
}

func openHeader(stored []byte, unwrap func(header) (plain []byte, rightKey bool)) (*Vault, error) {
	var h header
	if json.Unmarshal(stored, &h) != nil {
		return nil, ErrDamaged
	}
	plain, rightKey := unwrap(h)
	if plain == nil && !rightKey {
		return nil, ErrWrongKey
	}
	var r ring
	if json.Unmarshal(plain, &r) != nil || !r.wellFormed() {
		return nil, ErrDamaged
	}
	return open(r), nil
}

func (r ring) wellFormed() bool {
	return len(r.Data) > 0 && len(r.Signing) == ed25519.PrivateKeySize && len(r.Recovery) == curve25519.PointSize &&
		!slices.ContainsFunc(r.Data, func(key []byte) bool { return len(key) != chacha20poly1305.KeySize })
}

func open(r ring) *Vault {
	v, blinding := &Vault{ring: r}, derive(r.Root, "blinding")
	v.blinders.New = func() any { return hmac.New(sha256.New, blinding) }
	for _, key := range r.Data {
		v.ciphers = append(v.ciphers, newCipher(key))
	}
	return v
}

// Rotated returns a vault that seals with a new data key, and still opens
// whatever v sealed.
func (v *Vault) Rotated() *Vault {
	r := v.ring
	r.Data = append(slices.Clone(r.Data), random(chacha20poly1305.KeySize))
	return open(r)
}

// Retired returns a vault that has forgotten all data keys but the newest.
func (v *Vault) Retired() *Vault {
	r := v.ring
	r.Data, r.Retired = r.Data[len(r.Data)-1:], v.Version()-1
	return open(r)
}

// WithRecovery returns a vault whose headers and backups open to another recovery key.
func (v *Vault) WithRecovery(recovery Key) *Vault {
	r := v.ring
	r.Recovery = recovery.public()[:]
	return open(r)
}

// Version returns the version of the data key that seals.
func (v *Vault) Version() uint32 { return v.ring.Retired + uint32(len(v.ciphers)) }

// Rotating reports whether the vault still holds an older data key.
func (v *Vault) Rotating() bool { return len(v.ciphers) > 1 }

// Current reports whether a record is sealed with the newest data key.
func (v *Vault) Current(sealed []byte) bool {
	return len(sealed) >= 4 && binary.BigEndian.Uint32(sealed) == v.Version()
}

// Seal encrypts a record for one place in the store.
func (v *Vault) Seal(place string, plain []byte) []byte {
	aead := v.ciphers[len(v.ciphers)-1]
	out := make([]byte, 4, 4+aead.NonceSize()+len(plain)+aead.Overhead())
	binary.BigEndian.PutUint32(out, v.Version())
	return seal(out, aead, place, plain)
}

// Unseal opens a record found at place, or returns ErrDamaged.
func (v *Vault) Unseal(place string, sealed []byte) ([]byte, error) {
	if len(sealed) < 4 {
		return nil, ErrDamaged
	}
	version := binary.BigEndian.Uint32(sealed)
	if version <= v.ring.Retired || version > v.Version() {
		return nil, ErrDamaged
	}
	return unseal(v.ciphers[version-v.ring.Retired-1], place, sealed[4:])
}

// Blind returns 16 bytes that stand for name in a store's keys, which are not
// sealed, and that say nothing about it.
func (v *Vault) Blind(name string) string {
	mac := v.blinders.Get().(hash.Hash)
	defer v.blinders.Put(mac)
	mac.Reset()
	mac.Write([]byte(name))
	return string(mac.Sum(nil)[:16])
}

// SigningKey returns the key that signs the audit trail.
func (v *Vault) SigningKey() ed25519.PrivateKey { return v.ring.Signing }

func (k Key) public() *[32]byte {
	public, err := curve25519.X25519(k[:], curve25519.Basepoint)
	if err != nil {
		panic(err) // the base point is not of low order
	}
	return (*[32]byte)(public)
}
