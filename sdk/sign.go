package sdk

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"net/http"
	"time"
)

// A Signature says who signed which record, when, and with what meaning.
type Signature struct {
	// Token holds all the rest, signed by the ISM. Keep it with the record. It
	// is no secret, and never expires. See VerifySignature.
	Token    string    `json:"signature"`
	User     string    `json:"user"`
	UserID   string    `json:"user_id"`
	FullName string    `json:"full_name"`
	Time     time.Time `json:"time"` // by the ISM's clock
	App      string    `json:"app"`
	Meaning  string    `json:"meaning"`
	Record   string    `json:"record,omitempty"`
	Digest   string    `json:"digest"` // "sha256:" and the hexadecimal sum
}

// Sign has the panel ask the user to sign a record, and waits until they have.
// The program never sees their password. Record is what they know it as, such
// as "Permit W-101", and meaning is what they say by signing, such as "approved".
//
// If they decline or do not answer in time, the [Error] has the code "denied".
// Ending ctx withdraws the request.
func Sign(ctx context.Context, record, meaning string, digest [sha256.Size]byte) (Signature, error) {
	return ask[Signature](ctx, http.MethodPost, "sign", map[string]string{"record": record, "meaning": meaning, "digest": formatDigest(digest)})
}

func formatDigest(digest [sha256.Size]byte) string { return "sha256:" + hex.EncodeToString(digest[:]) }

// VerifySignature checks that a [Signature]'s Token is whole, and is of the
// record with that digest. Whether its user, application and meaning will do
// is for the caller to judge. It needs neither a launch nor a network: keys is
// what `icp signature keys` prints.
func VerifySignature(token string, keys []byte, digest [sha256.Size]byte) (Signature, error) {
	token, payload, err := signedPayload(token, keys, kind{"signature", "icp-signature+jwt"})
	if err != nil {
		return Signature{}, err
	}
	var claims struct {
		Iss, Sub, Name, App, Meaning, Record, Digest string

		User string `json:"preferred_username"`
		Iat  int64
	}
	switch {
	case !decodePart(payload, &claims) || claims.Iss != "icp":
		return Signature{}, errors.New("the token is not a signature from icp")
	case claims.Digest != formatDigest(digest):
		return Signature{}, fmt.Errorf("the signature is of another record, or the record has changed since: %s was signed, and this is %s", claims.Digest, formatDigest(digest))
	}
	return Signature{
		Token: token, User: claims.User, UserID: claims.Sub, FullName: claims.Name, Time: time.Unix(claims.Iat, 0).UTC(),
		App: claims.App, Meaning: claims.Meaning, Record: claims.Record, Digest: claims.Digest,
	}, nil
}
