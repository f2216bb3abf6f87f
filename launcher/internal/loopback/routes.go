package loopback

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"strconv"
	"strings"

	"github.com/icp/icp/ism/api"
)

// maxBytes leaves room for what encryption adds. The ISM has the exact limit.
const maxBytes = api.MaxPlaintext + 1024

const byteOrderMark = "\uFEFF" // as .NET writes UTF-8

func (s *Server) route(w http.ResponseWriter, r *http.Request) error {
	method := http.MethodPost
	var answer func() error
	forwarding := func(op *api.Declaration) func() error { return func() error { return s.forward(w, r, op) } }
	converting := func(op api.Op[api.Bytes, api.Bytes]) func() error {
		return func() error {
			data, err := readBody(r, maxBytes)
			if err != nil {
				return err
			}
			return sendBytes(w, r, s.client, op, api.Bytes{Data: data})
		}
	}
	switch name, isConfig := strings.CutPrefix(r.URL.Path, "/v1/config/"); {
	case isConfig:
		method, answer = http.MethodGet, func() error { return sendBytes(w, r, s.client, api.AskConfig, api.Named{Name: name}) }
	case name == "/v1/whoami":
		method, answer = http.MethodGet, forwarding(api.AskWhoami.Declaration)
	case name == "/v1/can-access":
		answer = forwarding(api.AskAccess.Declaration)
	case name == "/v1/log":
		answer = forwarding(api.AskLog.Declaration)
	case name == "/v1/can-table":
		answer = forwarding(api.AskTable.Declaration)
	case name == "/v1/can-file":
		answer = forwarding(api.AskFile.Declaration)
	case name == "/v1/logged-in":
		answer = forwarding(api.ModuleLoggedIn.Declaration)
	case name == "/v1/raise":
		answer = forwarding(api.ModuleRaise.Declaration)
	case name == "/v1/encrypt":
		answer = converting(api.AskEncrypt)
	case name == "/v1/decrypt":
		answer = converting(api.AskDecrypt)
	default:
		return api.NewError(api.NotFound, "launcher.no_route", "there is no route %.100q", name).
			WithHint("The routes, after /v1/, are whoami, can, can-access, config/NAME, encrypt, decrypt, log and sign; " +
				"and with a module, can-table, can-file, logged-in and raise.")
	}
	if err := checkMethod(w, r, method); err != nil {
		return err
	}
	return answer()
}

func checkMethod(w http.ResponseWriter, r *http.Request, method string) error {
	if r.Method == method {
		return nil
	}
	w.Header().Set("Allow", method)
	return statusError{http.StatusMethodNotAllowed, api.NewError(api.Invalid, "launcher.takes_only", "%.100s takes only %s", r.URL.Path, method)}
}

// forward passes JSON on as it is. The gate decodes it strictly.
func (s *Server) forward(w http.ResponseWriter, r *http.Request, op *api.Declaration) error {
	body, err := readBody(r, op.MaxBody)
	if err != nil {
		return err
	}
	body = bytes.TrimPrefix(body, []byte(byteOrderMark))
	reply, err := s.client.Conn.Call(r.Context(), api.Call{Op: op.Name, Token: s.client.Token, Body: body})
	if err == nil {
		send(w, http.StatusOK, "application/json", append(reply, '\n'))
	}
	return err
}

func sendBytes[Request any](w http.ResponseWriter, r *http.Request, c api.Client, op api.Op[Request, api.Bytes], req Request) error {
	reply, err := op.Call(r.Context(), c, req)
	if err == nil {
		send(w, http.StatusOK, "application/octet-stream", reply.Data)
	}
	return err
}

func readBody(r *http.Request, limit int) ([]byte, error) {
	body, err := io.ReadAll(io.LimitReader(r.Body, int64(limit)+1))
	switch {
	case err != nil:
		return nil, api.NewError(api.Invalid, "server.request_cut_short", "the request to %s was cut short", r.URL.Path)
	case len(body) > limit:
		// Most clients read no reply until they have sent everything.
		_, _ = io.CopyN(io.Discard, r.Body, 256<<20)
		return nil, statusError{http.StatusRequestEntityTooLarge,
			api.NewError(api.Invalid, "request.too_large", "the request to %s is larger than its limit of %d MiB", r.URL.Path, limit>>20)}
	}
	return body, nil
}

func send(w http.ResponseWriter, status int, contentType string, body []byte) {
	w.Header().Set("Content-Type", contentType)
	w.Header().Set("Content-Length", strconv.Itoa(len(body)))
	w.WriteHeader(status)
	_, _ = w.Write(body) // a program that has gone needs no answer
}

// A statusError has a more exact status than its code's.
type statusError struct {
	status  int
	refusal *api.Error
}

func (e statusError) Error() string { return e.refusal.Message }
func (e statusError) Unwrap() error { return e.refusal }

func refuse(w http.ResponseWriter, err error) {
	refusal := api.AsError(err)
	status, known := map[api.Code]int{
		api.Invalid: http.StatusBadRequest, api.NotSignedIn: http.StatusUnauthorized, api.Denied: http.StatusForbidden,
		api.NotFound: http.StatusNotFound, api.Unavailable: http.StatusServiceUnavailable,
	}[refusal.Code]
	if own, ok := errors.AsType[statusError](err); ok {
		status = own.status
	} else if !known {
		status = http.StatusInternalServerError
	}
	if status == http.StatusUnauthorized {
		w.Header().Set("WWW-Authenticate", "Bearer")
	}
	body, _ := json.Marshal(refusal) // it holds only text
	send(w, status, "application/json", append(body, '\n'))
}
