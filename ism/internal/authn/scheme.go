package authn

import (
	"encoding/base64"
	"strings"

	"github.com/icp/icp/ism/api"
)

// Ceilings on what a hash may ask for, since anyone can make the ISM compute it
// by typing its user's name. Each is a few seconds' work, and well above what
// other systems choose.
const (
	maxHashLength    = 512
	maxArgon2KiB     = 256 << 10
	maxArgon2WorkKiB = 2 << 20 // memory times passes
	maxArgon2Passes  = 256
	maxArgon2Lanes   = 64
	maxBcryptCost    = 15
	maxCryptRounds   = 2_000_000
	maxPBKDF2Rounds  = 5_000_000
)

// A storedHash is a hash that has been parsed and is within the limits.
type storedHash interface {
	matches(password string) bool
	memoryKiB() uint32
}

// CheckHash says why Verify could not use a hash that another system made: its
// scheme is not supported, it is malformed, or it costs too much. The error is
// an *api.Error that holds no part of the text, which may be a plain password.
func CheckHash(hash string) error {
	_, err := parseHash(hash)
	return err
}

func parseHash(hash string) (storedHash, error) {
	if len(hash) > maxHashLength {
		return nil, api.NewError(api.Invalid, "passwords.password_hash_longer_than_bytes", "the password hash is longer than %d bytes", maxHashLength)
	}
	// LDAP and Django put their own labels before other schemes' hashes.
	for _, label := range []string{"{CRYPT}", "{ARGON2}", "{BCRYPT}", "bcrypt$", "argon2"} {
		if hasPrefixFold(hash, label) {
			hash = hash[len(label):]
			break
		}
	}
	switch has := func(prefix string) bool { return hasPrefixFold(hash, prefix) }; {
	case has("$argon2"):
		return parseArgon2(hash)
	case has("$2a$"), has("$2b$"), has("$2y$"):
		return parseBcrypt(hash)
	case has("$6$"):
		return parseSHA512Crypt(hash)
	case has("{SSHA"):
		return parseSaltedSHA(hash)
	case has("pbkdf2_"):
		return parseDjango(hash)
	}
	for _, s := range refusedSchemes {
		if hasPrefixFold(hash, s.prefix) {
			return nil, unsupported(s.name)
		}
	}
	return nil, api.NewError(api.Invalid, "passwords.password_not_hash_known_scheme", "the password is not a hash of a known scheme").
		Advise(supported())
}

var refusedSchemes = []struct{ prefix, name string }{
	{"$1$", "MD5-crypt"}, {"$apr1$", "Apache MD5"}, {"$2x$", "bcrypt 2x"}, {"$2$", "bcrypt 2"},
	{"$5$", "sha256-crypt"}, {"$7$", "scrypt"}, {"$scrypt$", "scrypt"}, {"scrypt", "scrypt"},
	{"$y$", "yescrypt"}, {"$gy$", "yescrypt"}, {"$P$", "phpass"}, {"$H$", "phpass"},
	{"$pbkdf2", "Passlib PBKDF2"}, {"{PBKDF2", "LDAP PBKDF2"}, {"{SHA", "unsalted SHA"},
	{"{MD5}", "MD5"}, {"{SMD5}", "salted MD5"}, {"{SASL}", "SASL pass-through"},
	{"bcrypt_sha256$", "Django bcrypt-SHA256"}, {"md5$", "Django MD5"}, {"sha1$", "Django SHA-1"},
}

func supported() api.Phrase {
	return api.Say("hint.supported_hashes", "These are supported: bcrypt, Argon2, salted SHA of LDAP, sha512-crypt and Django PBKDF2.")
}

func unsupported(scheme string) error {
	return api.NewError(api.Invalid, "passwords.password_hashes_not_supported", "%s password hashes are not supported", scheme).Advise(supported())
}

func malformed(scheme string) error {
	return api.NewError(api.Invalid, "passwords.password_hash_malformed", "the %s password hash is malformed", scheme)
}

func tooCostly(scheme, what string, asked, most uint64) error {
	return api.NewError(api.Invalid, "passwords.password_hash_costs_too_much",
		"the %s password hash costs too much: %d %s, where %d is the most", scheme, asked, what, most)
}

func hasPrefixFold(s, prefix string) bool {
	return len(s) >= len(prefix) && strings.EqualFold(s[:len(prefix)], prefix)
}

// unbase64 decodes s, padded or not, and returns nil if it cannot.
func unbase64(s string) []byte {
	b, err := base64.RawStdEncoding.DecodeString(strings.TrimRight(s, "="))
	if err != nil {
		return nil
	}
	return b
}
