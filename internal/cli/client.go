package cli

import (
	"cmp"
	"context"
	"os"
	"strings"

	"github.com/icp/icp/internal/client"
	"github.com/icp/icp/internal/home"
	"github.com/icp/icp/internal/sys/keyring"
	"github.com/icp/icp/internal/wire"
	"github.com/icp/icp/ism/api"
)

func (e *env) openHome() (h *home.Home, err error) {
	if e.home == nil {
		e.home, err = home.At(cmp.Or(e.homeDir, os.Getenv("ICP_HOME")))
	}
	return e.home, err
}

// connect returns the connection to the ISM, opening it the first time.
func (e *env) connect() (api.Conn, error) {
	if e.conn != nil {
		return e.conn, nil
	}
	h, err := e.openHome()
	if err != nil {
		return nil, err
	}
	if list := e.serverList(h); list != "" {
		addresses, err := wire.ParseAddresses(list)
		if err != nil {
			return nil, err
		}
		_, options, err := e.trust(addresses, h.TrustedFile())
		if err != nil {
			return nil, err
		}
		if options, err = h.AsStation(options); err != nil {
			return nil, err
		}
		e.conn, e.nodes = client.New(addresses, options), addresses
		if station := h.Offline(e.conn, addresses); station != nil {
			e.conn, e.cleanup = station, append(e.cleanup, station.Close)
		}
		return e.conn, nil
	}
	own, err := h.Conn(e.presentPassphrase, func() (string, error) {
		if os.Getenv("ICP_PASSPHRASE_FILE") == "" {
			return "", api.Errorf(api.Unavailable, "the server of this home has stopped, and the store's key is behind a passphrase").
				WithHint("Start the server, or start icp again.")
		}
		return e.presentPassphrase()
	})
	if err != nil {
		return nil, err
	}
	e.cleanup = append(e.cleanup, func() { _ = own.Close() })
	e.conn = own
	return e.conn, nil
}

// tokenEntry names the keyring entry in which `icp login` keeps its token. Each
// server has its own, so that none is shown another's.
func (e *env) tokenEntry() string {
	if e.nodes != nil {
		return "login to " + wire.JoinAddresses(e.nodes) + " from " + e.home.Dir
	}
	return "login to " + e.home.Dir
}

// keptClient returns a client with ICP_TOKEN or the keyring's token, if there is one.
func (e *env) keptClient() (c api.Client, fromKeyring bool, err error) {
	if c.Conn, err = e.connect(); err != nil {
		return c, false, err
	}
	if c.Token = strings.TrimSpace(os.Getenv("ICP_TOKEN")); c.Token != "" {
		return c, false, nil
	}
	c.Token, _ = keyring.Get(e.tokenEntry()) // no keyring is no token
	return c, c.Token != "", nil
}

// client returns a signed-in client. With no working token, a person at a
// terminal signs in for this command alone; anybody else is left for the ISM
// to refuse and record.
func (e *env) client(ctx context.Context) (api.Client, error) {
	c, fromKeyring, err := e.keptClient()
	if err != nil || !e.interactive() {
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
	name, err := e.ask("User name: ", false)
	if err != nil {
		return c, err
	}
	if c, _, err = e.signIn(ctx, api.LoginRequest{Name: name}, false); err == nil {
		e.cleanup = append(e.cleanup, func() {
			// The command may have replaced the master key, and with it the connection.
			_, _ = api.Logout.Call(context.WithoutCancel(ctx), api.Client{Conn: e.conn, Token: c.Token}, api.None{})
		})
	}
	return c, err
}

func (e *env) sayContested(s api.Session) {
	for _, sep := range s.Separations {
		e.say("The separation %q lets you work as at most %d of: %s.", sep.Name, sep.Max, strings.Join(sep.Roles, ", "))
	}
}

// splitList reads names separated by commas. It never returns nil.
func splitList(texts ...string) []string {
	list := []string{}
	for name := range strings.SplitSeq(strings.Join(texts, ","), ",") {
		if name = strings.TrimSpace(name); name != "" {
			list = append(list, name)
		}
	}
	return list
}
