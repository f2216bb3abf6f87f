package loopback

import (
	"bytes"
	"context"
	"encoding/json"
	"net/http"
	"time"

	"github.com/icp/icp/internal/client/prompting"
	"github.com/icp/icp/ism/api"
)

// A PromptHandler serves the questions that may have to wait for people. The program
// sees one request and its final answer, and takes no part in the prompt.
type PromptHandler struct {
	Client api.Client // with the launch's token
	// Tell, if set, is called each time that a prompt starts to wait for something.
	Tell func(api.Prompt)
}

// Can answers whether the user may use a function, once its safeguards are met.
func (h PromptHandler) Can(w http.ResponseWriter, r *http.Request) {
	h.serve(w, r, func(ctx context.Context, body []byte) (any, error) {
		reply, err := h.call(ctx, api.AskCan.Name, body)
		var plain api.CanReply
		if err != nil || json.Unmarshal(reply, &plain) != nil || plain.Needs == (api.Safeguards{}) {
			return reply, err
		}
		answer, err := h.awaitPrompt(ctx, w, api.AskPrompt.Name, body)
		return answer.CanReply, err
	})
}

// Sign answers with the user's signature, or with the refusal that there is none.
func (h PromptHandler) Sign(w http.ResponseWriter, r *http.Request) {
	h.serve(w, r, func(ctx context.Context, body []byte) (any, error) {
		answer, err := h.awaitPrompt(ctx, w, api.AskSign.Name, body)
		if err == nil && answer.Signature == nil {
			err = api.NewError(api.Denied, "launcher.record_not_signed", "the record was not signed: %s", answer.Reason)
		}
		return answer.Signature, err
	})
}

func (h PromptHandler) serve(w http.ResponseWriter, r *http.Request, answer func(context.Context, []byte) (any, error)) {
	var reply any
	var body []byte
	err := checkMethod(w, r, http.MethodPost)
	if err == nil {
		body, err = readBody(r, api.AskCan.MaxBody)
	}
	if err == nil {
		reply, err = answer(r.Context(), bytes.TrimPrefix(body, []byte(byteOrderMark)))
	}
	if err == nil {
		body, err = json.Marshal(reply)
	}
	if err != nil {
		refuse(w, err)
		return
	}
	send(w, http.StatusOK, "application/json", append(body, '\n'))
}

func (h PromptHandler) call(ctx context.Context, op string, body []byte) (json.RawMessage, error) {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	reply, err := h.Client.Conn.Call(ctx, api.Call{Op: op, Token: h.Client.Token, Body: body})
	if err != nil && ctx.Err() != nil {
		err = errTooSlow()
	}
	return reply, err
}

// awaitPrompt opens a prompt with the operation open, and collects it when it
// has ended or the program has disconnected.
func (h PromptHandler) awaitPrompt(ctx context.Context, w http.ResponseWriter, open string, body []byte) (api.Collected, error) {
	var p api.Prompt
	reply, err := h.call(ctx, open, body)
	if err == nil {
		err = json.Unmarshal(reply, &p)
	}
	if err != nil {
		return api.Collected{}, err
	}
	// The server's own deadline is for questions that no person has a part in.
	_ = http.NewResponseController(w).SetWriteDeadline(time.Time{})
	for err == nil && p.State == api.PromptWaiting {
		if h.Tell != nil {
			h.Tell(p)
		}
		p, err = prompting.Await(ctx, h.Client, h.Client.Token, p)
	}
	req := api.CollectRequest{PromptRef: api.PromptRef{ID: p.ID}, Withdraw: err != nil}
	limit := callTimeout
	if req.Withdraw {
		ctx, limit = context.WithoutCancel(ctx), 2*time.Second // the program's end waits for this
	}
	ctx, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	answer, failure := api.AskCollect.Call(ctx, h.Client, req)
	if req.Withdraw {
		return api.Collected{}, err
	}
	return answer, failure
}
