// Package remote carries calls between a panel or command and `icp serve`.
//
// A call is POST /v1/{operation} over TLS or a Unix socket: the request's JSON
// in the body, the token in Authorization, and the call's ID in
// Idempotency-Key. A refusal is an api.Error under a status that matches its code.
//
// The protocol is HTTP/1.1 alone. A connection then carries one call at a
// time, which makes a station's share easy to bound.
package remote

import (
	"net/http"
	"time"

	"github.com/icp/icp/ism/api"
)

const (
	callPrefix = "/v1/"
	idHeader   = "Idempotency-Key"
	// unattendedHeader carries api.Call.Unattended.
	unattendedHeader = "Icp-Unattended"
	// pulseHeader asks for "102 Processing" at each pulseInterval until the
	// reply. That tells a server that is busy, or holding a watch, from one that
	// has frozen or lost its cable. It is asked for since some clients mistake it.
	pulseHeader   = "Icp-Pulse"
	pulseInterval = 4 * time.Second

	// renewHeader tells a station that its certificate is due to be renewed, so
	// that this depends on no clock but the ISM's.
	renewHeader = "Icp-Renew"

	// smallBody is the most that is read from a caller who has not been admitted.
	smallBody = 64 << 10
)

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
