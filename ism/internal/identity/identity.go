// Package identity signs what programs and modules can check without asking the ISM: JSON Web Tokens.
// It owns the key that signs identities and events. It is no subject, and may import only the gate.
package identity

import (
	"crypto"
	"crypto/ed25519"
	"encoding/base64"
	"encoding/json"

	"github.com/go-jose/go-jose/v4"

	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/gate"
)

// Issuer is the "iss" of every token.
const Issuer = "icp"

// Seed is the seed of the key that signs identities and modules' events.
var Seed = gate.NewKey("identity")

func keyFrom(seed []byte) (jose.JSONWebKey, error) {
	return named(ed25519.NewKeyFromSeed(seed), api.EdDSA)
}

// named returns a signing key, named by its thumbprint (RFC 7638).
func named(private crypto.PrivateKey, algorithm api.Algorithm) (jose.JSONWebKey, error) {
	key := jose.JSONWebKey{Key: private, Algorithm: string(algorithm), Use: "sig"}
	thumbprint, err := key.Thumbprint(crypto.SHA256)
	key.KeyID = base64.RawURLEncoding.EncodeToString(thumbprint)
	return key, err
}

// Sign returns claims as a compact JWS of a type.
func Sign[Claims any](seed []byte, kind jose.ContentType, claims Claims) (string, error) {
	key, err := keyFrom(seed)
	if err != nil {
		return "", err
	}
	return signWith(key, kind, claims)
}

func signWith[Claims any](key jose.JSONWebKey, kind jose.ContentType, claims Claims) (string, error) {
	signer, err := jose.NewSigner(jose.SigningKey{Algorithm: jose.SignatureAlgorithm(key.Algorithm), Key: key}, new(jose.SignerOptions).WithType(kind))
	if err != nil {
		return "", err
	}
	payload, err := json.Marshal(claims)
	if err != nil {
		return "", err
	}
	token, err := signer.Sign(payload)
	if err != nil {
		return "", err
	}
	return token.CompactSerialize()
}

// PublicKeys returns the public half of a key.
func PublicKeys(seed []byte) (set api.KeySet, _ error) {
	key, err := keyFrom(seed)
	if err == nil {
		err = addPublic(&set, key)
	}
	return set, err
}

func addPublic(set *api.KeySet, key jose.JSONWebKey) error {
	var public api.WebKey
	text, err := json.Marshal(key.Public())
	if err == nil {
		err = json.Unmarshal(text, &public)
	}
	set.Keys = append(set.Keys, public)
	return err
}
