package authn

import (
	"crypto/subtle"
	"encoding/base64"
	"fmt"
	"strconv"
	"strings"

	"golang.org/x/crypto/argon2"
)

// An argon2Hash is Argon2id or Argon2i, version 1.3.
type argon2Hash struct {
	id        bool
	cost      Hasher
	salt, key []byte
}

func (a argon2Hash) memoryKiB() uint32 { return a.cost.MemoryKiB }

func (a argon2Hash) matches(password string) bool {
	return subtle.ConstantTimeCompare(a.derive(password), a.key) == 1
}

func (a argon2Hash) derive(password string) []byte {
	kdf := argon2.Key
	if a.id {
		kdf = argon2.IDKey
	}
	return kdf([]byte(password), a.salt, a.cost.Passes, a.cost.MemoryKiB, a.cost.Lanes, uint32(len(a.key)))
}

func (a argon2Hash) encode() string {
	b64 := base64.RawStdEncoding.EncodeToString
	return fmt.Sprintf("$argon2id$v=19$m=%d,t=%d,p=%d$%s$%s", a.cost.MemoryKiB, a.cost.Passes, a.cost.Lanes, b64(a.salt), b64(a.key))
}

// parseArgon2 reads $argon2id$v=19$m=65536,t=3,p=4$SALT$KEY.
func parseArgon2(hash string) (storedHash, error) {
	f := strings.Split(hash, "$")[1:]
	switch {
	case f[0] == "argon2d":
		return nil, unsupported("Argon2d")
	case len(f) == 4 && strings.HasPrefix(f[1], "m="), len(f) == 5 && f[1] == "v=16":
		return nil, unsupported("Argon2 1.0")
	case len(f) != 5 || f[1] != "v=19" || f[0] != "argon2id" && f[0] != "argon2i":
		return nil, malformed("Argon2")
	}
	params := map[string]uint64{}
	for param := range strings.SplitSeq(f[2], ",") {
		name, number, _ := strings.Cut(param, "=")
		n, err := strconv.ParseUint(number, 10, 32)
		if err != nil || params[name] != 0 {
			return nil, malformed("Argon2")
		}
		params[name] = n
	}
	memory, passes, lanes := params["m"], params["t"], params["p"]
	salt, key := unbase64(f[3]), unbase64(f[4])
	switch {
	case len(params) != 3 || passes == 0 || lanes == 0 || memory < 8*lanes || len(salt) < 8 || len(key) < 16:
		return nil, malformed("Argon2")
	case memory > maxArgon2KiB:
		return nil, tooCostly("Argon2", "KiB of memory", memory, maxArgon2KiB)
	case passes > min(maxArgon2WorkKiB/memory, maxArgon2Passes):
		return nil, tooCostly("Argon2", "passes", passes, min(maxArgon2WorkKiB/memory, maxArgon2Passes))
	case lanes > maxArgon2Lanes:
		return nil, tooCostly("Argon2", "lanes", lanes, maxArgon2Lanes)
	}
	return argon2Hash{f[0] == "argon2id", Hasher{uint32(memory), uint32(passes), uint8(lanes)}, salt, key}, nil
}
