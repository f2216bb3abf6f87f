package modules

import (
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"time"

	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/gate"
	"github.com/icp/icp/ism/internal/identity"
	"github.com/icp/icp/ism/internal/store"
)

const signatureLifetime = 2 * time.Minute

// eventClaims sign one try at sending one body to one module. The same key signs identities. The type
// and the audience, which no application's name can equal, keep the two kinds of token apart.
type eventClaims struct {
	Issuer   string `json:"iss"`
	Audience string `json:"aud"`
	Issued   int64  `json:"iat"`
	Expires  int64  `json:"exp"`
	ID       string `json:"jti"`
	Digest   string `json:"sha256"`
}

// eventSigner returns a function that outlasts the transaction.
func eventSigner(r *gate.Read, app *api.App) func(body []byte) (string, error) {
	seed, clock := identity.Seed.Stored(r), r.Clock()
	return func(body []byte) (string, error) {
		if seed == nil {
			return "", store.Damaged("store.store_lost_key_signs_events", "the store has lost the key that signs events")
		}
		now, digest := clock(), sha256.Sum256(body)
		return identity.Sign(seed, "icp-event+jwt", eventClaims{
			Issuer: identity.Issuer, Audience: "module:" + app.Name, Issued: now.Unix(), Expires: now.Add(signatureLifetime).Unix(),
			ID: rand.Text(), Digest: base64.RawURLEncoding.EncodeToString(digest[:]),
		})

	}
}
