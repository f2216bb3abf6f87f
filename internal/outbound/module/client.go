package module

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/netip"
	"strings"
	"time"

	"github.com/icp/icp/internal/text/hosturl"
	"github.com/icp/icp/ism/api"
)

// SignatureHeader carries the JWT that vouches for an event's bytes.
const SignatureHeader = "X-Icp-Signature"

// maxConnections bounds what a module that has stopped answering can tie up.
const maxConnections = 32

// CheckURL says why events cannot be sent to address.
func CheckURL(address string) *api.Error {
	u, ok := hosturl.Parse(address, "http", "https")
	switch {
	case !ok:
		return api.NewError(api.Invalid, "modules.module_address_not_url_https",
			"the module's address is not a URL such as https://finance.example/events")
	case u.User != nil:
		return api.NewError(api.Invalid, "modules.module_address_holds_user_name", "the module's address holds a user name or a password").
			WithHint("Leave them out. A module knows the ISM by the signature on each event.")
	case u.Scheme == "http" && !isLoopback(u.Hostname()):
		return api.NewError(api.Invalid, "modules.module_needs_https",
			"a module at %s needs https, or anybody on the network could answer for it", u.Hostname()).
			WithHint("Plain http will do only for a module on the ISM's own machine, at 127.0.0.1 or localhost.")
	}
	return nil
}

func isLoopback(host string) bool {
	ip, err := netip.ParseAddr(host)
	return err == nil && ip.IsLoopback() || strings.EqualFold(host, "localhost")
}

// An Endpoint is where a module listens, and how it is spoken to.
type Endpoint struct {
	URL    string
	Format api.ModuleFormat
	// Sign returns the signature of a body. It is called for each try.
	Sign func(body []byte) (string, error)
}

// A Client has connections of its own, so that a module that hangs on one
// client's events holds up no other's. It uses no proxy and follows no redirect.
type Client struct{ transport *http.Transport }

// NewClient returns a client with no connection yet.
func NewClient() Client {
	return Client{&http.Transport{
		MaxConnsPerHost: maxConnections, MaxIdleConnsPerHost: 4, IdleConnTimeout: 30 * time.Second,
		TLSHandshakeTimeout: 10 * time.Second, MaxResponseHeaderBytes: 64 << 10,
	}}
}

// Close drops the idle connections.
func (c Client) Close() { c.transport.CloseIdleConnections() }

// Ask sends an event and returns the objects in its answer. An error continues
// the words "the module is unavailable: ".
func (c Client) Ask(ctx context.Context, to Endpoint, e Event, timeout time.Duration) ([]api.Fields, error) {
	data, err := c.post(ctx, to, e, timeout)
	if err != nil {
		return nil, err
	}
	if len(data) > MaxReply {
		return nil, fmt.Errorf("its answer is larger than %d MiB", MaxReply>>20)
	}
	objects, err := ParseReply(data)
	return objects, Unreadable(err)
}

// Unreadable describes a fault in an answer as Ask does. It returns nil for nil.
func Unreadable(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("its answer cannot be used: %w", err)
}

// Tell sends an event that needs no answer but a status of success.
func (c Client) Tell(ctx context.Context, to Endpoint, e Event, timeout time.Duration) error {
	_, err := c.post(ctx, to, e, timeout)
	return err
}

func (c Client) post(ctx context.Context, to Endpoint, e Event, timeout time.Duration) ([]byte, error) {
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	body, mediaType := e.Encode(to.Format)
	signature, err := to.Sign(body)
	if err != nil {
		return nil, err
	}
	req, err := http.NewRequestWithContext(ctx, http.MethodPost, to.URL, bytes.NewReader(body))
	if err != nil {
		return nil, errors.New("its address is not a URL")
	}
	req.Header = http.Header{"Content-Type": {mediaType}, "User-Agent": {"icp"}, SignatureHeader: {signature}}
	// This lets the transport try again if the module has closed a kept connection. Nil is not sent.
	req.Header["Idempotency-Key"] = nil
	resp, err := c.transport.RoundTrip(req)
	var data []byte
	if err == nil {
		defer resp.Body.Close()
		if resp.StatusCode/100 != 2 {
			return nil, fmt.Errorf("it answered with the status %d", resp.StatusCode)
		}
		data, err = io.ReadAll(io.LimitReader(resp.Body, MaxReply+1))
	}
	switch {
	case err == nil:
		return data, nil
	case errors.Is(ctx.Err(), context.DeadlineExceeded):
		return nil, fmt.Errorf("it did not answer within %s", timeout)
	}
	return nil, fmt.Errorf("it cannot be reached (%s)", line(err.Error(), maxTitle))
}
