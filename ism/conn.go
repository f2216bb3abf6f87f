package ism

import (
	"context"
	"crypto/x509"
	"encoding/json"

	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/background"
	"github.com/icp/icp/ism/internal/gate"
)

// An Origin is where calls come from, as the ISM's side of the connection sees it.
type Origin struct {
	Station string
	IP      string
	// OnHost is set for a caller in this process or on a Unix socket.
	OnHost bool
	// OwnHome is set for a caller in this process, or on the socket that only the home's owner can use. Such a caller
	// is let in even where stations are required.
	OwnHome bool
	// Certificate is that of a TLS client that has proved that it holds the key. The gate judges it, and names the
	// Station after it.
	Certificate *x509.Certificate

	process background.Process // of an in-process caller
}

func (o Origin) forGate() gate.Origin {
	return gate.Origin{Station: o.Station, IP: o.IP, OnHost: o.OnHost, OwnHome: o.OwnHome, Certificate: o.Certificate, Process: o.process}
}

// Conn returns a connection whose calls come from origin.
func (s *ISM) Conn(origin Origin) api.Conn { return conn{s, origin} }

// Local returns the in-process connection.
func (s *ISM) Local() api.Conn { return s.Conn(s.ownOrigin()) }

func (s *ISM) ownOrigin() Origin {
	return Origin{Station: s.host, IP: "127.0.0.1", OnHost: true, OwnHome: true, process: background.Self(s.host)}
}

type conn struct {
	ism    *ISM
	origin Origin
}

func (c conn) Call(ctx context.Context, in api.Call) (json.RawMessage, error) {
	return c.ism.gate.Serve(ctx, c.origin.forGate(), in)
}
