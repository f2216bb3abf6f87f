package sdk

import (
	"crypto/ed25519"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"time"
)

// clockSlack allows for a back end whose clock is not quite the ISM's.
const clockSlack = 30 * time.Second

// An Identity is what the ISM has signed about a user.
type Identity struct {
	User       string   `json:"preferred_username"`
	UserID     string   `json:"sub"`
	FullName   string   `json:"name"`
	Email      string   `json:"email"`
	Department string   `json:"department"`
	Roles      []string `json:"roles"`
	Function   string   `json:"function"`
	// Session and Launch are as in the audit trail.
	Session string `json:"sid"`
	Launch  string `json:"launch"`
}

// Verify checks a [User]'s Identity at the back end of the application app. It
// needs neither a launch nor a network: keys is what `icp identity keys` prints,
// and a server publishes at /.well-known/jwks.json.
func Verify(token string, keys []byte, app string) (Identity, error) {
	payload, err := signedPayload(token, keys)
	if err != nil {
		return Identity{}, err
	}
	var claims struct {
		Identity
		Issuer   string `json:"iss"`
		Audience string `json:"aud"`
		Issued   int64  `json:"iat"`
		Expires  int64  `json:"exp"`
	}
	switch now := time.Now(); {
	case !decodePart(payload, &claims) || claims.Issuer != "icp":
		return Identity{}, errors.New("the token is not an identity from icp")
	case !strings.EqualFold(claims.Audience, app):
		return Identity{}, fmt.Errorf("the identity is for the application %q, not %q", claims.Audience, app)
	case now.Add(-clockSlack).Unix() >= claims.Expires:
		return Identity{}, errors.New("the identity has expired: ask whoami for a new one")
	case now.Add(clockSlack).Unix() < claims.Issued:
		return Identity{}, errors.New("the identity is from the future: this machine's clock and the ISM's disagree")
	}
	return claims.Identity, nil
}

// signedPayload checks an Ed25519 signature, whatever the token says of itself.
func signedPayload(token string, keys []byte) (string, error) {
	var set struct{ Keys []struct{ Crv, X string } }
	if json.Unmarshal(keys, &set) != nil || len(set.Keys) == 0 {
		return "", errors.New("the keys are not a JSON Web Key Set, as `icp identity keys` prints one")
	}
	parts := strings.SplitN(strings.TrimSpace(token), ".", 4)
	var header struct{ Alg string }
	if len(parts) != 3 || !decodePart(parts[0], &header) || header.Alg != "EdDSA" {
		return "", errors.New("the identity is not a JWT signed with EdDSA")
	}
	signature, malformed := base64.RawURLEncoding.Strict().DecodeString(parts[2])
	for _, key := range set.Keys {
		public, err := base64.RawURLEncoding.DecodeString(key.X)
		if malformed == nil && err == nil && key.Crv == "Ed25519" && len(public) == ed25519.PublicKeySize &&
			ed25519.Verify(public, []byte(parts[0]+"."+parts[1]), signature) {
			return parts[1], nil
		}
	}
	return "", errors.New("the identity was altered, or another ISM signed it")
}

func decodePart(part string, into any) bool {
	data, err := base64.RawURLEncoding.DecodeString(part)
	return err == nil && json.Unmarshal(data, into) == nil
}
