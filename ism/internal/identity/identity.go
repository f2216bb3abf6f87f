// Package identity signs what programs and modules can check without asking the ISM: JSON Web Tokens with Ed25519.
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

// keyFrom returns the signing key, named by its thumbprint (RFC 7638).
func keyFrom(seed []byte) (jose.JSONWebKey, error) {
	key := jose.JSONWebKey{Key: ed25519.NewKeyFromSeed(seed), Algorithm: string(jose.EdDSA), Use: "sig"}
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
	signer, err := jose.NewSigner(jose.SigningKey{Algorithm: jose.EdDSA, Key: key}, new(jose.SignerOptions).WithType(kind))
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
	if err != nil {
		return set, err
	}
	public, err := json.Marshal(jose.JSONWebKeySet{Keys: []jose.JSONWebKey{key.Public()}})
	if err == nil {
		err = json.Unmarshal(public, &set)
	}
	return set, err
}
