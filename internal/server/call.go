package server

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"io"
	"log/slog"
	"net/http"
	"os"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/icp/icp/internal/wire"
	"github.com/icp/icp/ism/api"
)

// A statusError is a refusal by the server itself, for which HTTP has a more
// exact status than the code's.
type statusError struct {
	status  int
	refusal *api.Error
}

func (e statusError) Error() string { return e.refusal.Message }
func (e statusError) Unwrap() error { return e.refusal }

func (s *Server) serveCall(w http.ResponseWriter, r *http.Request, name string) {
	op, call := s.operations[name], api.Call{Op: name, ID: r.Header.Get(wire.IDHeader), Unattended: r.Header.Get(wire.UnattendedHeader) == "1"}
	if scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " "); strings.EqualFold(scheme, "Bearer") {
		call.Token = strings.TrimSpace(token)
	}
	if op == nil {
		s.refuse(w, s.ism.Admit(r.Context(), s.origin(r), call)) // the ISM says why it is refused
		return
	}
	start := time.Now()
	reply, err := s.perform(w, r, op, call)
	// A connection cannot change its certificate, so it is closed when that is due for renewal or refused.
	if certificate := clientCertificate(r); certificate != nil && s.ism.RenewalDue(certificate) {
		w.Header()[wire.RenewHeader], w.Header()["Connection"] = []string{"1"}, []string{"close"}
	} else if certificate != nil && api.IsStationRefusal(err) {
		w.Header()["Connection"] = []string{"close"}
	}
	code := codeOK
	switch {
	case err == nil:
		s.send(w, http.StatusOK, wire.JSONType, reply)
	case r.Context().Err() != nil && errors.Is(err, context.Canceled):
		op.count(codeAbandoned, time.Since(start))
		panic(http.ErrAbortHandler) // otherwise net/http would answer "200 OK"
	default:
		code = api.AsError(err).Code
		if _, own := errors.AsType[statusError](err); !own && status(code) >= 500 && s.stopping.Err() == nil {
			s.log.logLimited(slog.LevelError, "a call failed", "operation", name, "code", code, "error", err)
		}
		s.refuse(w, err)
	}
	op.count(code, time.Since(start))
	if s.log.Enabled(r.Context(), slog.LevelDebug) {
		s.log.Debug("call", "operation", name, "code", code, "address", peerOf(r).key.String(), "seconds", time.Since(start).Seconds())
	}
}

// perform checks the peer's limits, and then passes the call to the ISM.
func (s *Server) perform(w http.ResponseWriter, r *http.Request, op *operation, call api.Call) (_ json.RawMessage, err error) {
	ctx, from := r.Context(), peerOf(r)
	if op.Has(api.LongPoll) { // it mostly waits, so only its connection counts against the limits
		s.metrics.watches.Add(1)
		defer s.metrics.watches.Add(-1)
		var cancel context.CancelFunc
		ctx, cancel = context.WithCancel(ctx)
		defer cancel()
		defer context.AfterFunc(s.stopping, cancel)()
	} else {
		if err := from.startCall(); err != nil {
			return nil, err
		}
		defer from.endCall()
	}
	if call.Body, err = s.readBody(w, r, op, call); err != nil {
		return nil, err
	}
	if len(call.Body) > wire.SmallBody { // it is in memory for as long as the call lasts
		done, err := from.startUpload()
		if err != nil {
			return nil, err
		}
		defer done()
	}
	if r.Header.Get(wire.HeartbeatHeader) != "" {
		defer s.startHeartbeat(w)()
	}
	if countsAsSignIn(op.Declaration, call) {
		done, err := from.awaitSignIn(ctx, s.stopping)
		if err != nil {
			return nil, err
		}
		defer done()
	}
	reply, err := s.ism.Call(ctx, s.origin(r), call)
	if errors.Is(err, context.Canceled) && s.stopping.Err() != nil {
		err = errStopping()
	}
	return reply, err
}

// countsAsSignIn reports whether a call counts against a peer's rate of sign-ins.
func countsAsSignIn(op *api.Declaration, call api.Call) bool {
	if op.Has(api.MayCheckSecret) {
		var req struct{ Password string }
		return json.Unmarshal(call.Body, &req) == nil && req.Password != "" // the ISM refuses a body that is not JSON
	}
	return op.Has(api.ChecksSecret)
}

// readBody reads past wire.SmallBody only once the ISM has admitted the caller, who
// must then keep up with slowestRate.
func (s *Server) readBody(w http.ResponseWriter, r *http.Request, op *operation, call api.Call) ([]byte, error) {
	tooLarge := func() error {
		s.limited(peerOf(r), limitBody)
		return statusError{http.StatusRequestEntityTooLarge,
			api.NewError(api.Invalid, "request.too_large", "the request to %s is larger than its limit of %d MiB", op.Name, op.MaxBody>>20)}
	}
	if r.ContentLength > int64(op.MaxBody) {
		return nil, tooLarge()
	}
	body := bytes.NewBuffer(make([]byte, 0, min(max(r.ContentLength, 0), wire.SmallBody)+bytes.MinRead))
	_, err := body.ReadFrom(io.LimitReader(r.Body, wire.SmallBody+1))
	call.Body = body.Bytes()
	if err == nil && body.Len() > wire.SmallBody {
		if err := s.ism.Admit(r.Context(), s.origin(r), call); err != nil {
			return nil, err
		}
		done, refusal := peerOf(r).startUpload()
		if refusal != nil {
			return nil, refusal
		}
		defer done()
		for start := time.Now(); err == nil && body.Len() <= op.MaxBody; {
			_ = http.NewResponseController(w).SetReadDeadline(start.Add(s.timeFor(body.Len())))
			_, err = io.CopyN(body, r.Body, wire.SmallBody)
		}
		_ = http.NewResponseController(w).SetReadDeadline(time.Time{})
	}
	switch {
	case body.Len() > op.MaxBody:
		return nil, tooLarge()
	case err == nil, errors.Is(err, io.EOF):
		return body.Bytes(), nil
	case errors.Is(err, os.ErrDeadlineExceeded):
		s.limited(peerOf(r), limitSlow)
		return nil, statusError{http.StatusRequestTimeout, api.NewError(api.Unavailable, "server.request_arrived_too_slowly", "the request to %s arrived too slowly", op.Name)}
	}
	return nil, api.NewError(api.Invalid, "server.request_cut_short", "the request to %s was cut short", op.Name)
}

// timeFor returns how long a client may take to send or receive size bytes.
func (s *Server) timeFor(size int) time.Duration {
	return s.options.Limits.Slow + time.Duration(size/slowestRate)*time.Second
}

// startHeartbeat sends "102 Processing" at intervals until stop is called.
func (s *Server) startHeartbeat(w http.ResponseWriter) (stop func()) {
	var mu sync.Mutex
	var timer *time.Timer
	mu.Lock()
	defer mu.Unlock()
	timer = time.AfterFunc(wire.HeartbeatInterval, func() {
		mu.Lock()
		defer mu.Unlock()
		if timer != nil {
			_ = http.NewResponseController(w).SetWriteDeadline(time.Now().Add(s.timeFor(0)))
			w.WriteHeader(http.StatusProcessing)
			timer.Reset(wire.HeartbeatInterval)
		}
	})
	return func() {
		mu.Lock()
		defer mu.Unlock()
		timer.Stop()
		timer = nil
	}
}

func (s *Server) send(w http.ResponseWriter, status int, contentType string, body []byte) {
	_ = http.NewResponseController(w).SetWriteDeadline(time.Now().Add(s.timeFor(len(body))))
	h := w.Header()
	h["Content-Type"], h["Content-Length"] = []string{contentType}, []string{strconv.Itoa(len(body))}
	h["Cache-Control"], h["X-Content-Type-Options"] = []string{"no-store"}, []string{"nosniff"}
	w.WriteHeader(status)
	_, _ = w.Write(body) // a client that misses it asks again
}

func (s *Server) refuse(w http.ResponseWriter, err error) {
	refusal := api.AsError(err)
	code := status(refusal.Code)
	if own, ok := errors.AsType[statusError](err); ok {
		code = own.status
	}
	switch code {
	case http.StatusUnauthorized:
		w.Header().Set("WWW-Authenticate", "Bearer")
	case http.StatusTooManyRequests, http.StatusServiceUnavailable:
		w.Header().Set("Retry-After", "1")
	}
	body, _ := json.Marshal(refusal) // it holds only text
	s.send(w, code, wire.JSONType, body)
}

func (s *Server) refuseMethod(w http.ResponseWriter, allowed string) {
	w.Header().Set("Allow", allowed)
	s.refuse(w, statusError{http.StatusMethodNotAllowed, api.NewError(api.Invalid, "server.route_takes_only", "this route takes only %s", allowed)})
}

// status returns the HTTP status of a refusal.
func status(code api.Code) int {
	switch code {
	case api.Invalid:
		return http.StatusBadRequest
	case api.NotSignedIn:
		return http.StatusUnauthorized
	case api.Denied:
		return http.StatusForbidden
	case api.NotFound:
		return http.StatusNotFound
	case api.Conflict:
		return http.StatusConflict
	case api.Unavailable:
		return http.StatusServiceUnavailable
	}
	return http.StatusInternalServerError
}
