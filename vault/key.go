package vault

import (
	"bytes"
	"crypto/sha256"
	"encoding/base32"
	"errors"
	"slices"
	"strings"
)

// A Key is a master key or a recovery key.
type Key [32]byte

// NewKey returns a random key.
func NewKey() Key { return Key(random(len(Key{}))) }

// The alphabet is Crockford's, which survives being copied by hand.
const (
	alphabet  = "0123456789ABCDEFGHJKMNPQRSTVWXYZ"
	checkSize = 3
)

// String hides the key from a careless log line. Text shows it.
func (Key) String() string { return "(key)" }

// GoString does the same for %#v.
func (k Key) GoString() string { return k.String() }

// Text returns the key for a file or for paper: 56 characters in groups of
// seven, the last of which catch a copying mistake.
func (k Key) Text() string {
	sum := sha256.Sum256(k[:])
	digits := base32.NewEncoding(alphabet).AppendEncode(nil, append(k[:], sum[:checkSize]...))
	return string(bytes.Join(slices.Collect(slices.Chunk(digits, 7)), []byte("-")))
}

// ParseKey reads what Text returned, in any case and spacing. Lines that start
// with # are comments.
func ParseKey(text string) (Key, error) {
	var digits strings.Builder
	for line := range strings.Lines(strings.ToUpper(text)) {
		line, _, _ = strings.Cut(line, "#")
		digits.WriteString(strings.Join(strings.Fields(line), ""))
	}
	raw, err := base32.NewEncoding(alphabet).DecodeString(
		strings.NewReplacer("-", "", "O", "0", "I", "1", "L", "1").Replace(digits.String()))
	if err != nil || len(raw) != len(Key{})+checkSize {
		return Key{}, errors.New("a key is eight groups of seven letters and digits")
	}
	key := Key(raw)
	if sum := sha256.Sum256(key[:]); !bytes.Equal(sum[:checkSize], raw[len(key):]) {
		return Key{}, errors.New("the key has a wrong character in it")
	}
	return key, nil
}
