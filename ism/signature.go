package ism

import (
	"crypto/hkdf"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/go-jose/go-jose/v4"

	"github.com/icp/icp/internal/text/plain"
	"github.com/icp/icp/ism/api"
)

const (
	signatureType = "icp-signature+jwt"
	// In characters, so that a prompt fits a screen.
	maxMeaning     = 64
	maxRecordLabel = 160
)

// signatureClaims have neither audience nor expiry, which an identity must.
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

// signatureKey signs nothing else. It is derived from the audit key, which a
// store has from its start and for good, so that even a backup from before the
// first signature restores it.
func (c *call) signatureKey() (jose.JSONWebKey, error) {
	seed, err := hkdf.Key(sha256.New, c.vault.SigningKey().Seed(), nil, signatureType, 32)
	if err != nil {
		return jose.JSONWebKey{}, err
	}
	return identityKey(seed)
}

func (c *call) signatureKeys(api.None) (api.KeySet, error) {
	key, err := c.signatureKey()
	if err != nil {
		return api.KeySet{}, err
	}
	return published(key)
}

// checkSigning spells s one way, or says what is wrong with it.
func checkSigning(s *api.Signing) *api.Error {
	sum, err := hex.DecodeString(strings.TrimPrefix(strings.ToLower(strings.TrimSpace(s.Digest)), "sha256:"))
	if err != nil || len(sum) != sha256.Size {
		return api.Errorf(api.Invalid, "the digest is not a SHA-256 sum").WithHint("Give its 64 hexadecimal digits.").At("digest")
	}
	s.Digest, s.Meaning, s.Record = "sha256:"+hex.EncodeToString(sum), strings.TrimSpace(s.Meaning), strings.TrimSpace(s.Record)
	if s.Meaning == "" {
		return api.Errorf(api.Invalid, "the signature has no meaning").WithHint("Say what it stands for, such as approved or reviewed.").At("meaning")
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
		return api.Errorf(api.Invalid, "the %s is longer than %d characters", field, limit).At(field)
	case plain.Line(text) != text:
		return api.Errorf(api.Invalid, "the %s holds a line break or another control character", field).At(field)
	}
	return nil
}

func describeSigning(d detail, s api.Signing) {
	if d["digest"], d["meaning"] = s.Digest, s.Meaning; s.Record != "" {
		d["record"] = s.Record
	}
}

func (c *call) askSign(s api.Signing) (api.Prompt, error) {
	if err := checkSigning(&s); err != nil {
		return api.Prompt{}, err
	}
	if err := c.spendRecord(); err != nil {
		return api.Prompt{}, err
	}
	describeSigning(c.detail, s)
	return c.openPrompt(&prompt{Prompt: api.Prompt{Signing: &s}}, c.launched)
}

// sign gives p the caller's signature. The record holds it whole, so that it outlasts a program that loses it.
func (c *call) sign(p *prompt) error {
	key, err := c.signatureKey()
	if err != nil {
		return err
	}
	a := c.account
	s := &api.Signature{
		User: a.Name, UserID: a.ID, FullName: a.FullName, Time: c.now.UTC().Truncate(time.Second),
		App: c.policy.Offered(p.Path).App.Name, Signing: *p.Signing,
	}
	s.Token, err = signed(key, signatureType, encode(c.records, &signatureClaims{
		Issuer: identityIssuer, Subject: s.UserID, Issued: s.Time.Unix(), ID: rand.Text(), User: s.User, FullName: s.FullName,
		App: s.App, AppID: p.AppID, Launch: p.Launch, Station: c.origin.Station, Signing: s.Signing,
	}))
	p.Signature, c.detail["full_name"], c.detail["signature"] = s, s.FullName, s.Token
	return err
}
