package ism_test

import (
	"strings"
	"testing"

	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/ism/api"
)

var review = api.Signing{Digest: strings.Repeat("ab", 32), Meaning: "reviewed", Record: "Batch 7"}

// promptSamples are the rows of samples for prompts.
func promptSamples(t *testing.T) map[string]sample {
	guarded := func(want string, request func(p *planttest.Plant, caller api.Client) any) sample {
		return sample{func(p *planttest.Plant, caller api.Client) any {
			p.Apply("[apps.sheet]\ncommand = ['true']\nfunctions = { void = { approval = 'operator' }, pay = { reauth = true } }")
			return request(p, caller)
		}, want}
	}
	void, pay := api.LaunchRequest{Path: "sheet/void"}, api.CanRequest{Function: "pay"}
	requested := func(c api.Client) api.PromptRef {
		return api.PromptRef{ID: planttest.Do(t, c, api.ApprovalRequest, void).ID}
	}
	verdict := func(p *planttest.Plant, _ api.Client) any {
		return api.Verdict{PromptRef: requested(p.SignIn("op1")), Password: planttest.Password, Reason: "a word"}
	}
	return map[string]sample{
		"approval.request": guarded(`"needs":{"approval":"operator"}`, func(*planttest.Plant, api.Client) any { return void }),
		"approval.approve": guarded(`"state":"granted"`, verdict),
		"approval.refuse":  guarded(`caller refused: a word`, verdict),
		"prompt.list": guarded(`"user":"op1"`, func(p *planttest.Plant, _ api.Client) any {
			requested(p.SignIn("op1"))
			return api.MenuRequest{}
		}),
		"prompt.answer": guarded(`"state":"granted"`, func(_ *planttest.Plant, caller api.Client) any {
			caller.Token = planttest.Do(t, caller, api.LaunchStart, api.LaunchRequest{Path: "sheet"}).Token
			return api.Answer{PromptRef: api.PromptRef{ID: planttest.Do(t, caller, api.AskPrompt, pay).ID}, Password: planttest.Password}
		}),
		"prompt.cancel":  guarded(`"requester":"caller"`, func(_ *planttest.Plant, caller api.Client) any { return requested(caller) }),
		"signature.keys": fixed(api.None{}, `"crv":"Ed25519"`),
		"ask.prompt":     guarded(`"needs":{"reauth":true}`, func(*planttest.Plant, api.Client) any { return pay }),
		"ask.sign":       fixed(review, `"meaning":"reviewed"`),
		"ask.collect": guarded(`"signature":"ey`, func(p *planttest.Plant, program api.Client) any {
			ref := api.PromptRef{ID: planttest.Do(t, program, api.AskSign, review).ID}
			planttest.Do(t, p.SignIn("caller"), api.PromptAnswer, api.Answer{PromptRef: ref, Password: planttest.Password})
			return api.CollectRequest{PromptRef: ref}
		}),
	}
}
