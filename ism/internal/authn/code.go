package authn

import (
	"crypto/rand"
	"crypto/sha256"
	"encoding/base32"
	"encoding/hex"
	"net/url"
	"strings"
	"time"

	"github.com/pquerna/otp/hotp"

	"github.com/icp/icp/internal/policy/onetime"
)

// NewCodeKey returns a key of 160 bits for an authenticator, in base32.
func NewCodeKey() string { return randomText(base32.StdEncoding, 20) }

func randomText(encoding *base32.Encoding, size int) string {
	raw := make([]byte, size)
	rand.Read(raw)
	return encoding.EncodeToString(raw)
}

// CodesOf returns the codes that an authenticator with this key shows.
func CodesOf(key string) onetime.Source {
	return func(step int64) string {
		code, _ := hotp.GenerateCode(key, uint64(step)) // a key that gives none leaves no code to match
		return code
	}
}

// MatchCode returns the time step to which a typed code belongs, or zero. It is
// for a new key, of which no code has been used.
func MatchCode(key, typed string, now time.Time) (step int64) {
	return onetime.Check(CodesOf(key), typed, 0, now).Latest
}

// CodesBetween returns the codes that MatchCode could take from one time until
// another, strung together, and the time step of the first.
func CodesBetween(key string, from, until time.Time) (first int64, codes string) {
	var all strings.Builder
	first, _ = onetime.Window(from)
	_, last := onetime.Window(until)
	for s := first; s <= last; s++ {
		all.WriteString(CodesOf(key)(s))
	}
	return first, all.String()
}

// CodeURIs returns what an authenticator app reads, in full and within the 78
// bytes of a version 4 QR code, which is the largest to fit 24 lines.
func CodeURIs(key, user string) (full, short string) {
	const start, room = "otpauth://totp/icp:", 78
	escape := func(s string) string { return strings.ReplaceAll(url.PathEscape(s), "+", "%2B") }
	query, label := "?secret="+key, []rune(user)
	full = start + escape(user) + query + "&issuer=icp"
	if len(full) <= room {
		return full, full
	}
	for len(start+escape(string(label))+query) > room && len(label) > 1 {
		label = label[:len(label)-1]
	}
	return full, start + escape(string(label)) + query
}

// NewRecoveryCodes returns ten codes of 80 bits for paper, and their digests to store.
func NewRecoveryCodes() (codes, digests []string) {
	crockford := base32.NewEncoding("0123456789abcdefghjkmnpqrstvwxyz")
	for range 10 {
		t := randomText(crockford, 10)
		code := t[:4] + "-" + t[4:8] + "-" + t[8:12] + "-" + t[12:]
		codes, digests = append(codes, code), append(digests, RecoveryDigest(code))
	}
	return codes, digests
}

// RecoveryDigest returns the digest of a recovery code, however it was copied.
func RecoveryDigest(typed string) string {
	sum := sha256.Sum256([]byte(strings.NewReplacer("o", "0", "i", "1", "l", "1").Replace(onetime.Bare(typed))))
	return hex.EncodeToString(sum[:])
}
