// Package wire holds what the client and the server must agree on: routes,
// headers, addresses, Unix sockets and certificate files. It imports neither of
// them, and of the ISM only ism/api.
//
// A call is POST /v1/{operation} over TLS or a Unix socket: the request's JSON
// in the body, the token in Authorization, and the call's ID in
// Idempotency-Key. A refusal is an api.Error under a status that matches its code.
//
// The protocol is HTTP/1.1 alone. A connection then carries one call at a
// time, which makes it easy to limit what one address can use.
package wire

import (
	"time"
)

// The routes, headers and limits of the protocol.
const (
	CallPrefix = "/v1/"
	JSONType   = "application/json"
	IDHeader   = "Idempotency-Key"
	// UnattendedHeader carries api.Call.Unattended.
	UnattendedHeader = "Icp-Unattended"
	// HeartbeatHeader asks for "102 Processing" at each HeartbeatInterval until the
	// reply. A client can then tell a busy server from one that hangs or is cut off.
	// It is sent only on request, because some HTTP clients take it for the reply.
	HeartbeatHeader   = "Icp-Pulse"
	HeartbeatInterval = 4 * time.Second

	// RenewHeader tells a station that its certificate is due to be renewed, so
	// that this depends on no clock but the ISM's.
	RenewHeader = "Icp-Renew"

	// SmallBody is the most that is read from a caller who has not been admitted.
	SmallBody = 64 << 10
	// IdleTimeout is how long a server keeps a connection that carries no call.
	IdleTimeout = 2 * time.Minute
)
