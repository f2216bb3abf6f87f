package approvals

import (
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/icp/icp/internal/text/plain"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/gate"
	"github.com/icp/icp/ism/internal/identity"
)

const (
	signatureType = "icp-signature+jwt"
	// In characters, so that a prompt fits a screen.
	maxMeaning     = 64
	maxRecordLabel = 160
)

// signatureClaims have no audience and no expiry. An identity must have both, so a signature cannot be used as
// one.
type signatureClaims struct {
	Issuer   string `json:"iss"`
	Subject  string `json:"sub"`
	Issued   int64  `json:"iat"`
	ID       string `json:"jti"`
	User     string `json:"preferred_username"`
	FullName string `json:"name"`
	App      string `json:"app"`
	AppID    string `json:"app_id"`
	Launch   string `json:"launch"`
	Station  string `json:"station,omitempty"`
	api.Signing
}

func (sub *Subject) signatureKeys(r *gate.Read, _ api.None) (api.KeySet, error) {
	seed, err := sub.deriveKey(r, signatureType)
	if err != nil {
		return api.KeySet{}, err
	}
	return identity.PublicKeys(seed)
}

// checkSigning spells s one way, or says what is wrong with it.
func checkSigning(s *api.Signing) *api.Error {
	sum, err := hex.DecodeString(strings.TrimPrefix(strings.ToLower(strings.TrimSpace(s.Digest)), "sha256:"))
	if err != nil || len(sum) != sha256.Size {
		return api.NewError(api.Invalid, "approvals.digest_not_sha_sum", "the digest is not a SHA-256 sum").
			WithHint("Give its 64 hexadecimal digits.").At("digest")
	}
	s.Digest, s.Meaning, s.Record = "sha256:"+hex.EncodeToString(sum), strings.TrimSpace(s.Meaning), strings.TrimSpace(s.Record)
	if s.Meaning == "" {
		return api.NewError(api.Invalid, "approvals.signature_no_meaning", "the signature has no meaning").
			WithHint("Say what it stands for, such as approved or reviewed.").At("meaning")
	}
	if err := checkLabel("meaning", s.Meaning, maxMeaning); err != nil {
		return err
	}
	return checkLabel("record", s.Record, maxRecordLabel)
}

// checkLabel refuses text that would not read the same wherever it is shown.
func checkLabel(field, text string, limit int) *api.Error {
	switch {
	case utf8.RuneCountInString(text) > limit:
		return api.NewError(api.Invalid, "approvals.longer_than_characters", "the %s is longer than %d characters", field, limit).At(field)
	case plain.Line(text) != text:
		return api.NewError(api.Invalid, "approvals.holds_line_break_another_control",
			"the %s holds a line break or another control character", field).At(field)
	}
	return nil
}

func describeSigning(d gate.Detail, s api.Signing) {
	d["digest"], d["meaning"] = s.Digest, s.Meaning
	if s.Record != "" {
		d["record"] = s.Record
	}
}

func askSign(w *gate.Write, s api.Signing) (api.Prompt, error) {
	if err := checkSigning(&s); err != nil {
		return api.Prompt{}, err
	}
	if err := w.SpendRecord(); err != nil {
		return api.Prompt{}, err
	}
	describeSigning(w.Detail, s)
	return openPrompt(w, &prompt{Prompt: api.Prompt{Signing: &s}}, w.Caller.Node)
}

// sign gives p the caller's signature. The audit record holds all of it, in case the program loses it.
// The key signs nothing else. Even a backup from before the first signature restores it.
func (sub *Subject) sign(w *gate.Write, p *prompt) error {
	seed, err := sub.deriveKey(w.Read, signatureType)
	if err != nil {
		return err
	}
	a := w.Caller.Account
	s := &api.Signature{
		User: a.Name, UserID: a.ID, FullName: a.FullName, Time: w.Now.UTC().Truncate(time.Second),
		App: w.Policy.Offered(p.Path).App.Name, Signing: *p.Signing,
	}
	s.Token, err = identity.Sign(seed, signatureType, signatureClaims{
		Issuer: identity.Issuer, Subject: s.UserID, Issued: s.Time.Unix(), ID: rand.Text(), User: s.User, FullName: s.FullName,
		App: s.App, AppID: p.AppID, Launch: p.Launch, Station: w.Origin.Station, Signing: s.Signing,
	})
	p.Signature, w.Detail["full_name"], w.Detail["signature"] = s, s.FullName, s.Token
	return err
}
