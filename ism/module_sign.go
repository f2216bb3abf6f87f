package ism

import (
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"time"

	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/store"
)

const signatureLifetime = 2 * time.Minute

// eventClaims vouch for one try at sending one body to one module. The key is
// that of identities, so the type and the audience, which no application's name
// can equal, keep either from passing for the other.
type eventClaims struct {
	Issuer   string `json:"iss"`
	Audience string `json:"aud"`
	Issued   int64  `json:"iat"`
	Expires  int64  `json:"exp"`
	ID       string `json:"jti"`
	Digest   string `json:"sha256"`
}

// makeEventKey makes the key along with the first module, so that asking one never needs a write.
func (c *call) makeEventKey() {
	if c.read(identityKeyPlace(c)) == nil {
		seed := make([]byte, 32)
		rand.Read(seed)
		c.write(identityKeyPlace(c), seed)
	}
}

// eventSigner returns a function that outlasts the transaction.
func (c *call) eventSigner(app *api.App) func(body []byte) (string, error) {
	seed, clock := c.read(identityKeyPlace(c)), c.ism.now
	return func(body []byte) (string, error) {
		if seed == nil {
			return "", store.Damaged("the store has lost the key that signs events")
		}
		key, err := identityKey(seed)
		if err != nil {
			return "", err
		}
		now, digest := clock(), sha256.Sum256(body)
		claims, _ := json.Marshal(eventClaims{ // plain data
			Issuer: identityIssuer, Audience: "module:" + app.Name, Issued: now.Unix(), Expires: now.Add(signatureLifetime).Unix(),
			ID: rand.Text(), Digest: base64.RawURLEncoding.EncodeToString(digest[:]),
		})
		return signed(key, "icp-event+jwt", claims)
	}
}
