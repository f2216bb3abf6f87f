package sdk

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/rsa"
	"crypto/sha256"
	"encoding/base64"
	"math/big"
	"slices"
)

// A webKey is a public JSON Web Key.
type webKey struct{ Kty, Crv, X, Y, N, E string }

// verifies reports whether k is a key of the algorithm, and made the signature.
func (k webKey) verifies(algorithm string, signed, signature []byte) bool {
	raw := func(text string) []byte {
		data, _ := base64.RawURLEncoding.DecodeString(text) // a wrong key verifies nothing
		return data
	}
	number := func(data []byte) *big.Int { return new(big.Int).SetBytes(data) }
	digest := sha256.Sum256(signed)
	switch {
	case algorithm == "EdDSA" && k.Crv == "Ed25519":
		return len(raw(k.X)) == ed25519.PublicKeySize && ed25519.Verify(raw(k.X), signed, signature)
	case algorithm == "ES256" && k.Crv == "P-256" && len(signature) == 64:
		const uncompressed = 4
		public, err := ecdsa.ParseUncompressedPublicKey(elliptic.P256(), slices.Concat([]byte{uncompressed}, raw(k.X), raw(k.Y)))
		return err == nil && ecdsa.Verify(public, digest[:], number(signature[:32]), number(signature[32:]))
	case algorithm == "RS256" && k.Kty == "RSA":
		public := &rsa.PublicKey{N: number(raw(k.N)), E: int(number(raw(k.E)).Int64())}
		return rsa.VerifyPKCS1v15(public, crypto.SHA256, digest[:], signature) == nil
	}
	return false
}
