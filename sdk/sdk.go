// Package sdk lets a program that icp has launched ask who its user is and
// what they may do, so that it needs no login of its own.
//
// There is nothing to set up. Each function finds the panel through the
// environment, fails with [ErrNotLaunched] if there is none, and is safe for
// concurrent use. No answer is cached: the ISM decides each question afresh.
//
// A denial is an answer, not an error. An error comes with the zero answer,
// which allows nothing.
//
// The package imports only the standard library.
package sdk

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"time"
)

// ErrNotLaunched is returned by every question of a program that icp did not launch.
var ErrNotLaunched = errors.New("this program was not launched by icp: start it from the panel, or with `icp run`")

// An Error is a question that the panel refused or could not answer.
type Error struct {
	// Code is one of invalid, not_found, not_signed_in (the launch or its login
	// session is over), denied, unavailable (worth another try), damaged and
	// failed. Treat any other as failed.
	Code    string `json:"code"`
	Message string `json:"message"`
	Hint    string `json:"hint,omitempty"` // what to do next
}

// Error returns the message without the hint.
func (e *Error) Error() string { return e.Message }

// transport is its own, so that no proxy or instrumentation that the program
// sets up for other traffic sees the token.
var transport = &http.Transport{MaxIdleConnsPerHost: 8, IdleConnTimeout: time.Minute, DisableCompression: true}

// exchange returns the body of a successful reply.
func exchange(ctx context.Context, method, route string, body []byte) ([]byte, error) {
	address, token := os.Getenv("ICP_API"), os.Getenv("ICP_API_TOKEN")
	if address == "" || token == "" {
		return nil, ErrNotLaunched
	}
	req, err := http.NewRequestWithContext(ctx, method, address+"/v1/"+route, bytes.NewReader(body))
	if err != nil || req.URL.Scheme != "http" || req.URL.Hostname() != "127.0.0.1" {
		return nil, fmt.Errorf("ICP_API is not a panel's address, so %w", ErrNotLaunched)
	}
	req.Header.Set("Authorization", "Bearer "+token)
	reply, err := transport.RoundTrip(req)
	if err == nil {
		defer reply.Body.Close()
		body, err = io.ReadAll(reply.Body)
	}
	switch {
	case err != nil && ctx.Err() != nil:
		return nil, ctx.Err()
	case err != nil:
		return nil, &Error{"unavailable", "the panel does not answer: " + err.Error(), "If this program's launch has ended, launch it again."}
	case reply.StatusCode == http.StatusOK:
		return body, nil
	}
	var refusal Error
	if json.Unmarshal(body, &refusal) != nil || refusal.Message == "" {
		refusal = Error{Code: "failed", Message: "the panel answered " + reply.Status}
	}
	return nil, &refusal
}

// ask sends a request as JSON, and returns the zero Reply with any error.
func ask[Reply any](ctx context.Context, method, route string, request any) (none Reply, err error) {
	var body []byte
	if request != nil {
		if body, err = json.Marshal(request); err != nil {
			return none, fmt.Errorf("encoding the question %s: %w", route, err)
		}
	}
	if body, err = exchange(ctx, method, route, body); err != nil {
		return none, err
	}
	var reply Reply
	dec := json.NewDecoder(bytes.NewReader(body))
	dec.UseNumber()
	if err := dec.Decode(&reply); err != nil {
		return none, fmt.Errorf("reading the answer to %s: %w", route, err)
	}
	return reply, nil
}
