package home

import (
	"context"
	"crypto/x509"
	"encoding/json"
	"errors"
	"os"
	"sync"

	"github.com/icp/icp/internal/client"
	"github.com/icp/icp/internal/sys/atomicfile"
	"github.com/icp/icp/internal/sys/owneronly"
	"github.com/icp/icp/internal/wire"
	"github.com/icp/icp/ism"
	"github.com/icp/icp/ism/api"
)

const trustedFile = "server-ca.pem"

// Socket returns where a server of this home listens for the home's own commands.
func (h *Home) Socket() string { return h.path("icp.sock") }

// AuthorityFile returns where a server of this home leaves its authority's certificate.
func (h *Home) AuthorityFile() string { return h.path("ca.pem") }

// Served reports whether a server of this home is running.
func (h *Home) Served() bool { return wire.Listening(h.Socket()) }

// RememberingNode returns o so that a command starts at the node that answered the last one, and does not wait for a frozen one again.
func (h *Home) RememberingNode(o client.Options) client.Options {
	file := h.path("last-node")
	last, _ := os.ReadFile(file) // with none, the first node is tried first
	o.First, o.Moved = string(last), func(a wire.Address) {
		if owneronly.MakeFolder(h.Dir) == nil {
			_ = atomicfile.Write(file, []byte(a.String())) // it only saves time
		}
	}
	return o
}

// TrustedFile returns the authorities that the home trusts for a remote ISM: those
// given to Connect, else its own, else "" for the system's.
func (h *Home) TrustedFile() string {
	if h.CA != "" {
		return h.path(h.CA)
	}
	if _, err := os.Stat(h.AuthorityFile()); err == nil && h.Server == "" {
		return h.AuthorityFile()
	}
	return ""
}

// Connect makes the home remember a remote ISM, with a copy of the authorities
// to trust for it. With no addresses, it forgets the one it has.
func (h *Home) Connect(addresses []wire.Address, authorities []*x509.Certificate) error {
	if err := h.makeDir(); err != nil {
		return err
	}
	h.Server, h.CA = wire.JoinAddresses(addresses), ""
	if len(authorities) > 0 {
		h.CA = trustedFile
		if err := atomicfile.Write(h.path(trustedFile), wire.EncodeCertificates(authorities...)); err != nil {
			return err
		}
	}
	err := h.save()
	if err == nil && h.CA == "" {
		_ = os.Remove(h.path(trustedFile)) // nothing reads it now
	}
	return err
}

// A servedError ends the wait for a store's file, which a running server never releases.
type servedError struct{ refusal *api.Error }

func (e servedError) Error() string { return e.refusal.Message }
func (e servedError) Unwrap() error { return e.refusal }

func (h *Home) refuseIfServed() error {
	if !h.Served() {
		return nil
	}
	return servedError{api.NewError(api.Unavailable, "home.store_held_running_serve", "the store in %s is held by a running `icp serve`", h.Dir).WithHint("Stop that server first.")}
}

// A Conn reaches the home's own ISM: through its server while one runs, and in
// this process otherwise. It finds out which at every call.
type Conn struct {
	home       *Home
	server     *client.Client
	passphrase func() (string, error)

	mu    sync.Mutex
	local *ism.ISM
}

// Conn returns the connection to the home's own ISM. Unless a server runs, it
// gets the master key now, and may call passphrase. If it needs the key only
// when that server has stopped, it calls later instead, which must ask nobody.
func (h *Home) Conn(passphrase, later func() (string, error)) (*Conn, error) {
	c := &Conn{home: h, passphrase: later, server: client.New([]wire.Address{{Socket: h.Socket()}}, client.Options{RetryTime: -1})}
	if h.Served() {
		return c, nil
	}
	var err error
	c.local, err = h.Open(passphrase)
	return c, err
}

// Call implements api.Conn.
func (c *Conn) Call(ctx context.Context, call api.Call) (reply json.RawMessage, err error) {
	for range 3 { // a server may start or stop meanwhile
		if _, absent := os.Lstat(c.home.Socket()); absent == nil {
			if call.ID == "" {
				call.ID = client.NewID() // the server and the local ISM must see the same ID
			}
			reply, err = c.server.Call(ctx, call)
			switch {
			case !api.Is(err, api.Unavailable):
				return reply, err
			case !c.home.Served():
			case api.IsUnreachable(err):
				continue
			default:
				return reply, err
			}
		}
		var local api.Conn
		if local, err = c.inProcess(); err != nil {
			return nil, err
		}
		reply, err = local.Call(ctx, call)
		if _, served := errors.AsType[servedError](err); !served {
			break
		}
	}
	return reply, err
}

func (c *Conn) inProcess() (_ api.Conn, err error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.local == nil {
		if c.local, err = c.home.Open(c.passphrase); err != nil {
			return nil, err
		}
	}
	return c.local.Local(), nil
}

// Close releases the store. Calls must have returned.
func (c *Conn) Close() error {
	c.server.Close()
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.local == nil {
		return nil
	}
	return c.local.Close()
}
