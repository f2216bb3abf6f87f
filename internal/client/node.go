package client

import (
	"bytes"
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"errors"
	"io"
	"io/fs"
	"net"
	"net/http"
	"net/http/httptrace"
	"net/textproto"
	"net/url"
	"os"
	"strings"
	"sync/atomic"
	"time"

	"github.com/icp/icp/internal/wire"
	"github.com/icp/icp/ism/api"
)

const dialTimeout = 3 * time.Second

// A node is one server, as a client sees it. The client calls it through a bare
// transport, which follows no redirect and uses no proxy: a token goes to the
// verified peer and to nobody else.
type node struct {
	address        wire.Address
	base           url.URL
	transport      *http.Transport
	silenceTimeout time.Duration
	silent         atomic.Bool // the last attempt waited in vain
	renew          atomic.Bool // it has said that the client's certificate is due
}

// A failure is an attempt that brought no reply.
type failure struct {
	kind failureKind
	err  *api.Error
	sent bool // the call may have arrived
}

type failureKind int

const (
	refused     failureKind = iota // the ISM's answer, which no other node would change
	unavailable                    // the ISM's answer that it cannot serve now
	unreachable                    // no ISM answered
	unusable                       // the peer cannot be trusted or used, and waiting will not help
)

func newNode(a wire.Address, o Options) *node {
	n := &node{address: a, base: url.URL{Scheme: "https", Host: a.Host}, silenceTimeout: cmp.Or(o.SilenceTimeout, 3*wire.HeartbeatInterval)}
	dialer := &net.Dialer{Timeout: dialTimeout}
	if o.From != nil {
		dialer.LocalAddr = &net.TCPAddr{IP: o.From}
	}
	n.transport = &http.Transport{
		DialContext:         dialer.DialContext,
		TLSClientConfig:     o.TLS,
		TLSHandshakeTimeout: n.silenceTimeout,
		DisableCompression:  true,
		MaxIdleConnsPerHost: 64,
		IdleConnTimeout:     wire.IdleTimeout / 2, // so that the server never closes a connection just as it is reused
	}
	if a.Socket != "" {
		n.base = url.URL{Scheme: "http", Host: "localhost"}
		n.transport.DialContext = func(ctx context.Context, _, _ string) (net.Conn, error) { return wire.DialSocket(ctx, a.Socket) }
	}
	return n
}

var errSilent = errors.New("it does not answer")

// call makes one attempt. Patience is how long it waits for the first sign of life.
func (n *node) call(ctx context.Context, call api.Call, patience time.Duration) (json.RawMessage, *failure) {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	watchdog := time.AfterFunc(patience, func() { cancel(errSilent) })
	defer watchdog.Stop()
	alive := func() { watchdog.Reset(n.silenceTimeout) }
	var sent atomic.Bool
	ctx = httptrace.WithClientTrace(ctx, &httptrace.ClientTrace{
		GotConn:        func(httptrace.GotConnInfo) { sent.Store(true) },
		Got1xxResponse: func(int, textproto.MIMEHeader) error { alive(); return nil },
	})

	res, err := n.transport.RoundTrip(n.request(call, alive).WithContext(ctx))
	var body bytes.Buffer
	if err == nil {
		defer res.Body.Close()
		body.Grow(int(min(max(res.ContentLength, 0), 1<<20)) + bytes.MinRead)
		_, err = body.ReadFrom(progressReader{res.Body, alive})
	}
	timeout, timed := errors.AsType[net.Error](err)
	n.silent.Store(errors.Is(context.Cause(ctx), errSilent) || timed && timeout.Timeout())
	if err != nil {
		if errors.Is(context.Cause(ctx), errSilent) {
			err = errSilent
			n.transport.CloseIdleConnections() // they lead to the same silent node
		}
		f := n.classify(err)
		f.sent = sent.Load()
		return nil, f
	}
	if res.StatusCode == http.StatusOK && res.Header.Get("Content-Type") == wire.JSONType {
		if res.Header[wire.RenewHeader] != nil {
			n.renew.Store(true)
		}
		return body.Bytes(), nil
	}
	return nil, n.refusal(res, body.Bytes())
}

func (n *node) request(call api.Call, alive func()) *http.Request {
	target := n.base
	target.Path = wire.CallPrefix + call.Op
	req := &http.Request{
		Method: http.MethodPost, URL: &target, ContentLength: int64(len(call.Body)),
		Header: http.Header{"Content-Type": {wire.JSONType}, "User-Agent": {"icp"}, wire.IDHeader: {call.ID}, wire.HeartbeatHeader: {"1"}},
	}
	if call.Token != "" {
		req.Header["Authorization"] = []string{"Bearer " + call.Token}
	}
	if call.Unattended {
		req.Header[wire.UnattendedHeader] = []string{"1"}
	}
	if len(call.Body) > 0 {
		req.GetBody = func() (io.ReadCloser, error) {
			if len(call.Body) <= wire.SmallBody { // a plain reader goes out in one packet with the header
				return io.NopCloser(bytes.NewReader(call.Body)), nil
			}
			return io.NopCloser(progressReader{bytes.NewReader(call.Body), alive}), nil
		}
		req.Body, _ = req.GetBody()
	}
	return req
}

// A progressReader reports each read, so that a slow transfer is not taken for silence.
type progressReader struct {
	io.Reader
	onRead func()
}

func (p progressReader) Read(b []byte) (int, error) {
	p.onRead()
	return p.Reader.Read(b)
}

func (n *node) refusal(res *http.Response, body []byte) *failure {
	var e api.Error
	switch {
	case json.Unmarshal(body, &e) != nil || e.Code == "" || e.Message == "":
	case e.Code == api.Unavailable:
		return &failure{kind: unavailable, err: &e}
	default:
		return &failure{kind: refused, err: &e}
	}
	switch res.StatusCode {
	case http.StatusBadGateway, http.StatusServiceUnavailable, http.StatusGatewayTimeout: // from a proxy that cannot reach the ISM
		return &failure{kind: unreachable, sent: true, err: api.NewError(api.Unavailable, "client.node_status", "%s: status %d", n.address, res.StatusCode)}
	}
	return &failure{kind: unusable, err: api.NewError(api.Failed, "client.answers_status",
		"%s answers with status %d, and not as an ISM does", n.address, res.StatusCode).
		WithHint("Check the address and its port.")}
}

// classify turns an error of the transport into a failure.
func (n *node) classify(err error) *failure {
	untrusted := func(why, hint string) *failure {
		return &failure{kind: unusable, err: api.NewError(api.Untrusted, "client.cannot_trusted", "%s cannot be trusted: %s", n.address, why).WithHint("%s", hint)}
	}
	if e, ok := errors.AsType[x509.HostnameError](err); ok {
		return untrusted("its certificate is not for "+e.Host, "Use a name that it has, or start the server with --host "+e.Host+".")
	}
	if e, ok := errors.AsType[x509.CertificateInvalidError](err); ok && e.Reason == x509.Expired {
		return untrusted("its certificate is out of date: "+e.Detail, "Check this machine's clock, and the server's.")
	}
	if _, ok := errors.AsType[*tls.CertificateVerificationError](err); ok {
		return untrusted("its certificate is not from a trusted authority", "Give --ca the file ca.pem from the server's home.")
	}
	if _, ok := errors.AsType[tls.RecordHeaderError](err); ok {
		return untrusted("it does not speak TLS", "Check the address and its port.")
	}
	// crypto/tls has no types for an alert from the peer or a handshake gone wrong.
	if strings.Contains(err.Error(), "tls: ") {
		return untrusted(err.Error(), "Check the address, and the server's log.")
	}
	if n.address.Socket != "" && errors.Is(err, fs.ErrPermission) {
		return &failure{kind: unusable, err: api.NewError(api.Unavailable, "client.account_may_not_use_socket",
			"this account may not use the socket %s", n.address.Socket).
			WithHint("Ask an administrator to open the socket's folder to it.")}
	}
	if e, ok := errors.AsType[*os.SyscallError](err); ok {
		err = e.Err
	} else if e, ok := errors.AsType[*fs.PathError](err); ok {
		err = e.Err
	} else if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		err = errors.New("it closed the connection")
	}
	return &failure{kind: unreachable, err: api.NewError(api.Unavailable, "client.node_failed", "%s: %v", n.address, err)}
}
