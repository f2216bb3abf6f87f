package identity

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"maps"
	"slices"

	"github.com/go-jose/go-jose/v4"

	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/gate"
	"github.com/icp/icp/ism/internal/nilsafe"
)

// otherKeys sign the identities of applications whose back end knows no EdDSA. Each is PKCS #8, and is made when the
// first application chooses its algorithm.
var otherKeys = gate.NewSingle[map[api.Algorithm][]byte]("jwt")

// MakeKey makes the key of an algorithm, unless it is there.
func MakeKey(w *gate.Write, plant gate.Plant, algorithm api.Algorithm) {
	keys := nilsafe.Value(otherKeys.Get(w))
	var key crypto.Signer
	var err error
	switch {
	case keys[algorithm] != nil:
		return
	case algorithm == api.ES256:
		key, err = ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	case algorithm == api.RS256:
		key, err = rsa.GenerateKey(rand.Reader, 2048)
	default:
		return
	}
	var stored []byte
	if err == nil {
		stored, err = x509.MarshalPKCS8PrivateKey(key)
	}
	w.Fail(err)
	otherKeys.Put(w, plant, new(nilsafe.With(keys, algorithm, stored)))
}

func otherKey(r *gate.Read, algorithm api.Algorithm) (jose.JSONWebKey, error) {
	key, err := x509.ParsePKCS8PrivateKey(nilsafe.Value(otherKeys.Get(r))[algorithm])
	if err != nil {
		return jose.JSONWebKey{}, err
	}
	return named(key, algorithm)
}

// SignFor signs an identity in the way that its application has chosen. It takes the seed of Seed.
func SignFor[Claims any](r *gate.Read, app *api.App, seed []byte, claims Claims) (string, error) {
	if app.IdentityAlgorithm == "" || app.IdentityAlgorithm == api.EdDSA {
		return Sign(seed, "JWT", claims)
	}
	key, err := otherKey(r, app.IdentityAlgorithm)
	if err != nil {
		return "", err
	}
	return signWith(key, "JWT", claims)
}

// AllPublicKeys is PublicKeys with the keys of the other algorithms.
func AllPublicKeys(r *gate.Read, seed []byte) (api.KeySet, error) {
	set, err := PublicKeys(seed)
	for _, algorithm := range slices.Sorted(maps.Keys(nilsafe.Value(otherKeys.Get(r)))) {
		var key jose.JSONWebKey
		if err == nil {
			key, err = otherKey(r, algorithm)
		}
		if err == nil {
			err = addPublic(&set, key)
		}
	}
	return set, err
}
