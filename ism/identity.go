package ism

import (
	"crypto"
	"crypto/ed25519"
	"crypto/rand"
	"encoding/base64"
	"encoding/json"
	"time"

	"github.com/go-jose/go-jose/v4"

	"github.com/icp/icp/ism/api"
)

const (
	identityIssuer   = "icp"
	identityLifetime = 5 * time.Minute
)

// identityKeyPlace is where the seed of the key that signs identities is.
func identityKeyPlace(*call) string { return "identity" }

// identityClaims use the names of OpenID Connect where it has them. They stay
// small enough for a header, so they hold neither functions nor attributes.
type identityClaims struct {
	Issuer     string   `json:"iss"`
	Subject    string   `json:"sub"`
	Audience   string   `json:"aud"`
	Issued     int64    `json:"iat"`
	Expires    int64    `json:"exp"`
	ID         string   `json:"jti"`
	Session    string   `json:"sid"`
	Launch     string   `json:"launch"`
	AppID      string   `json:"app_id"`
	Function   string   `json:"function,omitempty"`
	User       string   `json:"preferred_username"`
	FullName   string   `json:"name,omitempty"`
	Email      string   `json:"email,omitempty"`
	Department string   `json:"department,omitempty"`
	Roles      []string `json:"roles"`
}

// identityKey returns the signing key, named by its thumbprint (RFC 7638).
func identityKey(seed []byte) (jose.JSONWebKey, error) {
	key := jose.JSONWebKey{Key: ed25519.NewKeyFromSeed(seed), Algorithm: string(jose.EdDSA), Use: "sig"}
	thumbprint, err := key.Thumbprint(crypto.SHA256)
	key.KeyID = base64.RawURLEncoding.EncodeToString(thumbprint)
	return key, err
}

// signIdentity gives who its Identity.
func (c *call) signIdentity(who *api.Asker, seed []byte) error {
	key, err := identityKey(seed)
	if err != nil {
		return err
	}
	who.IdentityExpires = c.now.Add(identityLifetime).UTC().Truncate(time.Second)
	who.Identity, err = signed(key, "JWT", encode(c.records, &identityClaims{
		Issuer: identityIssuer, Subject: who.UserID, Audience: who.App, Issued: c.now.Unix(), Expires: who.IdentityExpires.Unix(),
		ID: rand.Text(), Session: c.session.ID, Launch: c.running.ID, AppID: c.running.AppID, Function: who.Function,
		User: who.User, FullName: who.FullName, Email: who.Email, Department: who.Department, Roles: who.Roles,
	}))
	return err
}

// signed returns claims as a compact JWS of a type.
func signed(key jose.JSONWebKey, kind jose.ContentType, claims []byte) (string, error) {
	signer, err := jose.NewSigner(jose.SigningKey{Algorithm: jose.EdDSA, Key: key}, new(jose.SignerOptions).WithType(kind))
	if err != nil {
		return "", err
	}
	token, err := signer.Sign(claims)
	if err != nil {
		return "", err
	}
	return token.CompactSerialize()
}

// published returns the public half of a key.
func published(key jose.JSONWebKey) (set api.KeySet, _ error) {
	public, err := json.Marshal(jose.JSONWebKeySet{Keys: []jose.JSONWebKey{key.Public()}})
	if err == nil {
		err = json.Unmarshal(public, &set)
	}
	return set, err
}

func (r *request) identityKeys(api.None) (set api.KeySet, err error) {
	err = r.withKey(identityKeyPlace, func(_ *call, seed []byte) error {
		key, err := identityKey(seed)
		if err == nil {
			set, err = published(key)
		}
		return err
	})
	return set, err
}
