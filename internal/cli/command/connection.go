package command

import (
	"cmp"
	"context"
	"crypto/x509"
	"os"
	"slices"
	"strings"

	"github.com/icp/icp/internal/client"
	"github.com/icp/icp/internal/client/offline"
	"github.com/icp/icp/internal/home"
	"github.com/icp/icp/internal/sys/keyring"
	"github.com/icp/icp/internal/wire"
	"github.com/icp/icp/ism"
	"github.com/icp/icp/ism/api"
)

// Server returns the remote ISM that commands are to use, or "" for the home's own.
func (e *Env) Server(h *home.Home) string {
	return cmp.Or(e.server, os.Getenv("ICP_SERVER"), h.Server)
}

// Trust returns the authorities in --ca, or else in defaultFile. With none, a
// client trusts the system's.
func (e *Env) Trust(addresses []wire.Address, defaultFile string) ([]*x509.Certificate, client.Options, error) {
	file := cmp.Or(e.caFile, os.Getenv("ICP_CA"), defaultFile)
	if file == "" || !slices.ContainsFunc(addresses, func(a wire.Address) bool { return a.Host != "" }) {
		return nil, client.Options{}, nil
	}
	authorities, err := wire.ReadAuthorities(file)
	return authorities, client.Options{TLS: client.Trusting(authorities...)}, err
}

// Connect returns the connection to the ISM, opening it the first time.
func (e *Env) Connect() (api.Conn, error) {
	if e.conn != nil {
		return e.conn, nil
	}
	h, err := e.Home()
	if err != nil {
		return nil, err
	}
	if list := e.Server(h); list != "" {
		addresses, err := wire.ParseAddresses(list)
		if err != nil {
			return nil, err
		}
		_, options, err := e.Trust(addresses, h.TrustedFile())
		if err != nil {
			return nil, err
		}
		if options, err = h.AsStation(options); err != nil {
			return nil, err
		}
		e.conn, e.nodes = client.New(addresses, h.RememberingNode(options)), addresses
		if station := h.Offline(e.conn, addresses); station != nil {
			e.conn = station
			e.OnClose(station.Close)
		}
		return e.conn, nil
	}
	own, err := h.Conn(e.Passphrase, func() (string, error) {
		if os.Getenv("ICP_PASSPHRASE_FILE") == "" {
			return "", api.Errorf(api.Unavailable, "the server of this home has stopped, and the store's key is behind a passphrase").
				WithHint("Start the server, or start icp again.")
		}
		return e.Passphrase()
	})
	if err != nil {
		return nil, err
	}
	e.OnClose(func() { _ = own.Close() })
	e.conn = own
	return e.conn, nil
}

// Nodes returns the addresses that Connect uses, or nil for the home's own ISM.
func (e *Env) Nodes() []wire.Address { return e.nodes }

// ReplaceStore makes s the ISM of this run, once its master key was replaced.
// Close closes it last, after any signing out.
func (e *Env) ReplaceStore(s *ism.ISM) api.Conn {
	e.cleanup = slices.Insert(e.cleanup, 0, func() { _ = s.Close() })
	e.conn = s.Local()
	return e.conn
}

// InOutage reports whether the station has been answering in the ISM's place.
func (e *Env) InOutage() bool {
	station, ok := e.conn.(*offline.Conn)
	return ok && station.InOutage()
}

// TokenEntry names the keyring entry in which `icp login` keeps its token. Each
// server has its own entry, so that no server is sent another's token.
func (e *Env) TokenEntry() string {
	if e.nodes != nil {
		return "login to " + wire.JoinAddresses(e.nodes) + " from " + e.home.Dir
	}
	return "login to " + e.home.Dir
}

// SavedClient returns a client with ICP_TOKEN or the keyring's token, if there is one.
func (e *Env) SavedClient() (c api.Client, fromKeyring bool, err error) {
	if c.Conn, err = e.Connect(); err != nil {
		return c, false, err
	}
	c.Token = strings.TrimSpace(os.Getenv("ICP_TOKEN"))
	if c.Token != "" {
		return c, false, nil
	}
	c.Token, _ = keyring.Get(e.TokenEntry()) // without a keyring there is no token
	return c, c.Token != "", nil
}

// Client returns a signed-in client. With no working token, a person at a
// terminal signs in for this command alone. Anybody else gets the client as it
// is, so that the ISM refuses and records the call.
func (e *Env) Client(ctx context.Context) (api.Client, error) {
	c, fromKeyring, err := e.SavedClient()
	if err != nil || !e.Console.Interactive() {
		return c, err
	}
	if fromKeyring {
		if s, err := api.Whoami.Call(ctx, c, api.None{}); s.Locked || api.Is(err, api.NotSignedIn) {
			c.Token = ""
		}
	}
	if c.Token != "" {
		return c, nil
	}
	name, err := e.Console.Ask("User name: ", false)
	if err != nil {
		return c, err
	}
	if c, _, err = e.SignIn(ctx, api.LoginRequest{Name: name}, false); err == nil {
		e.OnClose(func() {
			// The command may have replaced the master key, and with it the connection.
			_, _ = api.Logout.Call(context.WithoutCancel(ctx), api.Client{Conn: e.conn, Token: c.Token}, api.None{})
		})
	}
	return c, err
}
