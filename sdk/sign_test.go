package sdk_test

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"strings"
	"testing"

	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/sdk"
)

var batch = sha256.Sum256([]byte("batch 7"))

// awaitPrompts returns a user's prompts once there are n.
func awaitPrompts(t testing.TB, user api.Client, n int) []api.Prompt {
	for since := ""; ; {
		reply := planttest.Do(t, user, api.Watch, api.WatchRequest{Since: since})
		since = reply.Stamp
		if len(reply.Prompts) == n {
			return reply.Prompts
		}
	}
}

// signing asks for a signature, has the user do something about it, and returns what the program gets.
func signing(ctx context.Context, t testing.TB, user api.Client, answer func(api.PromptRef)) (s sdk.Signature, err error) {
	done := make(chan struct{})
	go func() {
		defer close(done)
		s, err = sdk.Sign(ctx, "Batch 7", "reviewed", batch)
	}()
	answer(api.PromptRef{ID: awaitPrompts(t, user, 1)[0].ID})
	<-done
	return s, err
}

func signedRecord(t testing.TB) (s sdk.Signature, keys []byte) {
	p, _ := launched(t)
	user := p.SignIn("op1")
	s = must(signing(t.Context(), t, user, func(ref api.PromptRef) {
		planttest.Do(t, user, api.PromptAnswer, api.Answer{PromptRef: ref, Password: planttest.Password})
	}))
	return s, must(json.Marshal(planttest.Do(t, p.Nobody(), api.SignatureKeys, api.None{})))
}

func TestASignatureVerifiesWholeAndForItsRecordAlone(t *testing.T) {
	s, keys := signedRecord(t)
	if got, err := sdk.VerifySignature(s.Token+"\n", keys, batch); err != nil || got != s || s.User != "op1" || s.Meaning != "reviewed" {
		t.Errorf("%+v verifies as %+v, %v", s, got, err)
	}
	if _, err := sdk.VerifySignature(s.Token, keys, sha256.Sum256([]byte("batch 8"))); err == nil || !strings.Contains(err.Error(), "another record") {
		t.Errorf("for another record: %v", err)
	}
	for i := range s.Token {
		altered := []byte(s.Token)
		altered[i] ^= 1
		if _, err := sdk.VerifySignature(string(altered), keys, batch); err == nil {
			t.Errorf("it verifies with byte %d altered", i)
		}
	}
}

func TestADeclinedSignatureIsDeniedAndGivingUpWithdrawsThePrompt(t *testing.T) {
	p, _ := launched(t)
	user := p.SignIn("op1")
	s, err := signing(t.Context(), t, user, func(ref api.PromptRef) { planttest.Do(t, user, api.PromptCancel, ref) })
	if code(err) != "denied" || s != (sdk.Signature{}) {
		t.Errorf("declined: %+v, %v", s, err)
	}
	ctx, giveUp := context.WithCancel(t.Context())
	defer giveUp()
	if _, err := signing(ctx, t, user, func(api.PromptRef) { giveUp() }); err == nil {
		t.Error("giving up brought a signature")
	}
	awaitPrompts(t, user, 0)
}

func FuzzOnlyWhatWasSignedVerifies(f *testing.F) {
	s, keys := signedRecord(f)
	f.Add(s.Token)
	f.Fuzz(func(t *testing.T, token string) {
		got, err := sdk.VerifySignature(token, keys, batch)
		if err == nil && (got.Meaning != s.Meaning || got.User != s.User || got.Digest != s.Digest) {
			t.Errorf("%q verifies as %+v", token, got)
		}
	})
}
