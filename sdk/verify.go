package sdk

import (
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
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
	_, payload, err := signedPayload(token, keys, kind{"identity", "JWT"})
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

// A kind of token has a key and a type of its own, so that no kind can be mistaken for another.
type kind struct{ noun, typ string }

// signedPayload checks a signature. The key decides how, whatever the token says of itself.
func signedPayload(given string, keys []byte, want kind) (token, payload string, _ error) {
	var set struct{ Keys []webKey }
	if json.Unmarshal(keys, &set) != nil || len(set.Keys) == 0 {
		return "", "", fmt.Errorf("the keys are not a JSON Web Key Set, as `icp %s keys` prints one", want.noun)
	}
	token = strings.TrimSpace(given)
	parts := strings.SplitN(token, ".", 4)
	var header struct{ Alg, Typ string }
	if len(parts) != 3 || !decodePart(parts[0], &header) || !slices.Contains([]string{"EdDSA", "ES256", "RS256"}, header.Alg) {
		return "", "", fmt.Errorf("the %s is not a JWT signed with EdDSA, ES256 or RS256", want.noun)
	}
	signature, malformed := base64.RawURLEncoding.Strict().DecodeString(parts[2])
	for _, key := range set.Keys {
		if malformed == nil && key.verifies(header.Alg, []byte(parts[0]+"."+parts[1]), signature) {
			if header.Typ != want.typ {
				return "", "", fmt.Errorf("the token is no %s, but has the type %q", want.noun, header.Typ)
			}
			return token, parts[1], nil
		}
	}
	return "", "", fmt.Errorf("the %s was altered, or another ISM signed it", want.noun)
}

func decodePart(part string, into any) bool {
	data, err := base64.RawURLEncoding.DecodeString(part)
	return err == nil && json.Unmarshal(data, into) == nil
}
