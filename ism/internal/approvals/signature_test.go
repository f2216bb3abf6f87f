package approvals_test

import (
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/go-jose/go-jose/v4"

	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/sdk"
)

var review = api.Signing{Digest: strings.Repeat("ab", 32), Meaning: "reviewed", Record: "Batch 7"}

func keysOf(t *testing.T, c api.Client, op api.Op[api.None, api.KeySet]) []byte {
	keys, err := json.Marshal(planttest.Do(t, c, op, api.None{}))
	if err != nil {
		t.Fatal(err)
	}
	return keys
}

// sign has op1 sign for a program of theirs.
func (c valvePlant) sign(s api.Signing) api.Signature {
	program := c.program()
	ref := refTo(planttest.Do(c.t, program, api.AskSign, s))
	planttest.Do(c.t, c.op, api.PromptAnswer, api.Answer{PromptRef: ref, Password: planttest.Password})
	return *planttest.Do(c.t, program, api.AskCollect, api.CollectRequest{PromptRef: ref}).Signature
}

func TestASignatureVerifiesAfterARotationAndARestoreFromBeforeIt(t *testing.T) {
	c := newValvePlant(t)
	backup, _ := c.Backup()
	digest := sha256.Sum256([]byte("the record"))
	s := c.sign(api.Signing{Digest: " SHA256:" + strings.ToUpper(hex.EncodeToString(digest[:])), Meaning: " 已审核 ", Record: "Batch 7"})
	planttest.WantText(t, c.LastEvent("signature"), `"outcome":"ok","user":"op1"`, s.Token, `"meaning":"已审核"`, `"full_name":"Unit Operator"`)

	planttest.Fetch(t, c.Admin, planttest.Do(t, c.Admin, api.KeyRotate, api.None{}))
	rotated := keysOf(t, c.Nobody(), api.SignatureKeys)
	if err := c.Restore(backup); err != nil {
		t.Fatal(err)
	}
	for _, keys := range [][]byte{rotated, keysOf(t, c.Nobody(), api.SignatureKeys)} {
		got, err := sdk.VerifySignature(s.Token, keys, digest)
		want := sdk.Signature{
			Token: s.Token, User: "op1", UserID: s.UserID, FullName: "Unit Operator", Time: s.Time, App: "valves",
			Meaning: "已审核", Record: "Batch 7", Digest: fmt.Sprintf("sha256:%x", digest),
		}
		if err != nil || got != want || time.Since(got.Time).Abs() > time.Hour {
			t.Errorf("got %+v, %v, want %+v", got, err, want)
		}
	}
	var set jose.JSONWebKeySet
	jws, err := jose.ParseSignedCompact(s.Token, []jose.SignatureAlgorithm{jose.EdDSA})
	if err != nil || json.Unmarshal(rotated, &set) != nil {
		t.Fatal(err)
	}
	if _, err := jws.Verify(set); err != nil {
		t.Errorf("a JOSE library: %v", err)
	}
}

func TestASignatureIsNoIdentityAndAnIdentityNoSignatureEvenWithTheOthersKey(t *testing.T) {
	c := newValvePlant(t)
	identity := planttest.Do(t, c.program(), api.AskWhoami, api.None{}).Identity
	signature := c.sign(api.Signing{Digest: strings.Repeat("00", 32), Meaning: "approved"}).Token
	for _, op := range []api.Op[api.None, api.KeySet]{api.IdentityKeys, api.SignatureKeys} {
		keys := keysOf(t, c.Nobody(), op)
		if _, err := sdk.Verify(signature, keys, ""); err == nil {
			t.Errorf("a signature passed for an identity with %s", op.Name)
		}
		if _, err := sdk.VerifySignature(identity, keys, [32]byte{}); err == nil {
			t.Errorf("an identity passed for a signature with %s", op.Name)
		}
		if _, err := sdk.VerifySignature(signature, keys, [32]byte{}); (err == nil) != (op == api.SignatureKeys) {
			t.Errorf("the signature with %s: %v", op.Name, err)
		}
	}
}

func TestOnlyTheLaunchsOwnUserSignsAndOnlyWithThePassword(t *testing.T) {
	c := newValvePlant(t)
	program := c.program()
	p := planttest.Do(t, program, api.AskSign, review)
	right := api.Answer{PromptRef: refTo(p), Password: planttest.Password}
	planttest.Refused(t, c.lead, api.PromptAnswer, right, api.NotFound)
	planttest.Refused(t, program, api.PromptAnswer, right, api.NotSignedIn)
	planttest.Refused(t, c.op, api.ApprovalApprove, verdictOn(p, "lead1"), api.Invalid)
	planttest.Refused(t, c.op, api.PromptAnswer, api.Answer{PromptRef: refTo(p), Password: "a guess"}, api.NotSignedIn)
	planttest.WantText(t, c.LastEvent("signature"), `"outcome":"failed"`, "wrong password")

	planttest.Do(t, c.op, api.PromptCancel, refTo(p))
	planttest.Refused(t, c.op, api.PromptAnswer, right, api.Conflict)
	if got := planttest.Do(t, program, api.AskCollect, api.CollectRequest{PromptRef: refTo(p)}); got.Allow || got.Signature != nil || got.Reason != "op1 cancelled it" {
		t.Errorf("got %+v", got)
	}
}

func TestWhatIsToBeSignedMustBeReadable(t *testing.T) {
	c := newValvePlant(t)
	program, sum := c.program(), review.Digest
	for _, bad := range []struct {
		field string
		api.Signing
	}{
		{"digest", api.Signing{Digest: sum[2:], Meaning: "a"}},
		{"digest", api.Signing{Digest: "md5:" + sum, Meaning: "a"}},
		{"meaning", api.Signing{Digest: sum, Meaning: " "}},
		{"meaning", api.Signing{Digest: sum, Meaning: strings.Repeat("水", 65)}},
		{"meaning", api.Signing{Digest: sum, Meaning: "read\u202edevorppa"}},
		{"record", api.Signing{Digest: sum, Meaning: "a", Record: strings.Repeat("水", 161)}},
		{"record", api.Signing{Digest: sum, Meaning: "a", Record: "7\nMeaning  read"}},
	} {
		if err := planttest.Refused(t, program, api.AskSign, bad.Signing, api.Invalid); err.Field[0] != bad.field {
			t.Errorf("%+v: %#v", bad, err)
		}
	}
	c.sign(api.Signing{Digest: sum, Meaning: strings.Repeat("水", 64), Record: strings.Repeat("水", 160)})
}

func TestARestoreVoidsWhatWasApproved(t *testing.T) {
	c := newValvePlant(t)
	c.approved()
	backup, _ := c.Backup()
	if err := c.Restore(backup); err != nil {
		t.Fatal(err)
	}
	if left := c.promptsOf(c.Login(api.LoginRequest{Name: "op1", Password: planttest.Password})); len(left) > 0 {
		t.Errorf("left: %+v", left)
	}
}
