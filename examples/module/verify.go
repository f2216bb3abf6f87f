package main

import (
	"crypto/ed25519"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"os"
	"strings"
	"sync"
	"time"
)

// A verifier knows events that the ISM sent to this module, and takes each once.
// A JWT library would do the first half as well.
type verifier struct {
	audience string
	keys     map[string]ed25519.PublicKey // by ID

	mu   sync.Mutex
	seen map[string]int64 // when each signature runs out, by its ID
}

func newVerifier(app, keyFile string) (*verifier, error) {
	var set struct{ Keys []struct{ Kid, X string } }
	data, err := os.ReadFile(keyFile)
	if err == nil {
		err = json.Unmarshal(data, &set)
	}
	if err != nil {
		return nil, fmt.Errorf("reading the ISM's keys: %w", err)
	}
	v := &verifier{audience: "module:" + app, keys: map[string]ed25519.PublicKey{}, seen: map[string]int64{}}
	for _, key := range set.Keys {
		v.keys[key.Kid], _ = base64.RawURLEncoding.DecodeString(key.X) // verify checks its length
	}
	return v, nil
}

func decodePart(part string, into any) bool {
	data, err := base64.RawURLEncoding.DecodeString(part)
	return err == nil && json.Unmarshal(data, into) == nil
}

func (v *verifier) verify(jwt string, body []byte) error {
	var header struct{ Kid string }
	var claims struct {
		Aud, Jti, SHA256 string
		Exp              int64
	}
	parts := strings.Split(jwt, ".")
	if len(parts) != 3 || !decodePart(parts[0], &header) || !decodePart(parts[1], &claims) {
		return errors.New("the event is not signed")
	}
	signature, _ := base64.RawURLEncoding.DecodeString(parts[2]) // a broken one does not verify
	if key := v.keys[header.Kid]; len(key) != ed25519.PublicKeySize || !ed25519.Verify(key, []byte(parts[0]+"."+parts[1]), signature) {
		return errors.New("the ISM did not sign this")
	}

	v.mu.Lock()
	defer v.mu.Unlock()
	digest, now := sha256.Sum256(body), time.Now().Unix()
	maps.DeleteFunc(v.seen, func(_ string, ends int64) bool { return ends < now })
	switch {
	case claims.Aud != v.audience:
		return errors.New("the event is for another module")
	case claims.SHA256 != base64.RawURLEncoding.EncodeToString(digest[:]):
		return errors.New("the event was altered")
	case claims.Exp < now || v.seen[claims.Jti] != 0:
		return errors.New("the event is a replay")
	}
	v.seen[claims.Jti] = claims.Exp
	return nil
}
