package authn

import (
	"crypto/pbkdf2"
	"crypto/sha1"
	"crypto/sha256"
	"crypto/sha512"
	"crypto/subtle"
	"hash"
	"strconv"
	"strings"

	"github.com/GehirnInc/crypt/sha512_crypt"
	"golang.org/x/crypto/bcrypt"
)

// An importedHash tests a password, as typed, by a scheme that icp only reads.
type importedHash func(password string) bool

func (h importedHash) matches(password string) bool { return h(password) }
func (importedHash) memoryKiB() uint32              { return 0 }

const cryptAlphabet = "./0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz"

// parseBcrypt reads $2b$COST$SALTKEY.
func parseBcrypt(s string) (storedHash, error) {
	cost, err := bcrypt.Cost([]byte(s))
	switch {
	case err != nil || len(s) != 60 || strings.Trim(s[len("$2b$10$"):], cryptAlphabet) != "":
		return nil, malformed("bcrypt")
	case cost > maxBcryptCost:
		return nil, tooCostly("bcrypt", "rounds", 1<<cost, 1<<maxBcryptCost)
	}
	return importedHash(func(password string) bool {
		return bcrypt.CompareHashAndPassword([]byte(s), []byte(password)) == nil
	}), nil
}

// maxCryptPassword is the longest password that Linux's crypt accepts. The
// scheme's work grows with the square of the length.
const maxCryptPassword = 512

// parseSHA512Crypt reads $6$[rounds=N$]SALT$KEY.
func parseSHA512Crypt(s string) (storedHash, error) {
	const scheme = "sha512-crypt"
	f := strings.Split(s, "$")[2:]
	if number, ok := strings.CutPrefix(f[0], "rounds="); ok {
		rounds, err := strconv.ParseUint(number, 10, 64)
		if err != nil || rounds < sha512_crypt.RoundsMin {
			return nil, malformed(scheme)
		}
		if rounds > maxCryptRounds {
			return nil, tooCostly(scheme, "rounds", rounds, maxCryptRounds)
		}
		f = f[1:]
	}
	if len(f) != 2 || len(f[0]) > sha512_crypt.SaltLenMax || len(f[1]) != 86 || strings.Trim(f[1], cryptAlphabet) != "" {
		return nil, malformed(scheme)
	}
	// The library's own Verify takes the key for part of a short salt.
	setting := strings.TrimSuffix(s, "$"+f[1])
	return importedHash(func(password string) bool {
		if len(password) > maxCryptPassword {
			return false
		}
		got, err := sha512_crypt.New().Generate([]byte(password), []byte(setting))
		return err == nil && subtle.ConstantTimeCompare([]byte(got), []byte(s)) == 1
	}), nil
}

// parseSaltedSHA reads {SSHA256}BASE64, which holds the digest of password and
// salt, and then the salt.
func parseSaltedSHA(s string) (storedHash, error) {
	bits, encoded, _ := strings.Cut(s[len("{SSHA"):], "}")
	newDigest, raw := sha(bits), unbase64(encoded)
	if newDigest == nil || len(raw) <= newDigest().Size() {
		return nil, malformed("salted SHA")
	}
	return importedHash(func(password string) bool {
		d := newDigest()
		d.Write([]byte(password))
		d.Write(raw[d.Size():])
		return subtle.ConstantTimeCompare(d.Sum(nil), raw[:d.Size()]) == 1
	}), nil
}

// parseDjango reads pbkdf2_sha256$ROUNDS$SALT$KEY.
func parseDjango(s string) (storedHash, error) {
	const scheme = "Django PBKDF2"
	f := strings.Split(s, "$")
	if len(f) != 4 {
		return nil, malformed(scheme)
	}
	rounds, err := strconv.ParseUint(f[1], 10, 64)
	newDigest, key := sha(strings.TrimPrefix(f[0], "pbkdf2_sha")), unbase64(f[3])
	switch {
	case err != nil || rounds == 0 || newDigest == nil || len(key) != newDigest().Size():
		return nil, malformed(scheme)
	case rounds > maxPBKDF2Rounds:
		return nil, tooCostly(scheme, "rounds", rounds, maxPBKDF2Rounds)
	}
	return importedHash(func(password string) bool {
		got, err := pbkdf2.Key(newDigest, password, []byte(f[2]), int(rounds), len(key))
		return err == nil && subtle.ConstantTimeCompare(got, key) == 1
	}), nil
}

// sha returns the digest whose name is SHA and then suffix, or nil.
func sha(suffix string) func() hash.Hash {
	switch suffix {
	case "", "1":
		return sha1.New
	case "256":
		return sha256.New
	case "384":
		return sha512.New384
	case "512":
		return sha512.New
	}
	return nil
}
