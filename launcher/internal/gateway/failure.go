package gateway

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"io"
	"net"
	"net/http"
)

var (
	errCredentials = errors.New("the application refused the stored credentials")
	errUnreadable  = errors.New("the application's error page cannot be searched for credentials")
)

func (x exchange) fail(w http.ResponseWriter, _ *http.Request, err error) {
	what, next := x.explain(err)
	x.page(w, http.StatusBadGateway, what, next)
}

// explain never quotes err, which may hold what the application sent.
func (x exchange) explain(err error) (what, next string) {
	const (
		tryAgain    = "Try again. If it lasts, tell an administrator."
		nothingSent = "Nothing was sent to it. Tell an administrator."
	)
	invalid, isInvalid := errors.AsType[x509.CertificateInvalidError](err)
	network, isNetwork := errors.AsType[net.Error](err)
	operation, isOperation := errors.AsType[*net.OpError](err)
	// crypto/tls has no type for an alert. TLS 1.3 sends some after the client has finished its handshake.
	alert := isOperation && (operation.Op == "remote error" || operation.Op == "local error")
	switch {
	case errors.Is(err, errCredentials):
		return "The application refused the stored credentials.", "An administrator can correct them with icp config set. Then launch it again."
	case errors.Is(err, errUnreadable):
		return "The application reported an error, on a page that the gateway cannot read.", tryAgain
	case isA[*net.DNSError](err):
		return "This workstation cannot look up the name of the application's server.", tryAgain
	case isA[x509.HostnameError](err):
		return "This workstation does not trust the certificate of the application's server: it is for another name.", nothingSent
	case isInvalid && invalid.Reason == x509.Expired:
		return "This workstation does not trust the certificate of the application's server: it is out of date.", nothingSent
	case isA[*tls.CertificateVerificationError](err):
		return "This workstation does not trust the certificate of the application's server.", nothingSent
	case isA[tls.RecordHeaderError](err) && x.inHandshake.Load():
		return "The TLS handshake failed: the application's server does not speak TLS at that address.", nothingSent
	case isNetwork && network.Timeout():
	case alert || x.inHandshake.Load():
		return "The TLS handshake with the application's server failed.",
			"Tell an administrator. The server may offer only old TLS versions or ciphers, or ask for a client certificate."
	case !isNetwork && !errors.Is(err, context.Canceled) && !errors.Is(err, io.EOF) && !errors.Is(err, io.ErrUnexpectedEOF):
		return "The application's server answered, but not with HTTP that the gateway can read.", tryAgain
	}
	return "The application's server does not answer.", tryAgain
}

func isA[E error](err error) bool {
	_, found := errors.AsType[E](err)
	return found
}
