package gateway

import (
	"crypto/tls"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"
)

func TestAFailureToReachTheApplicationIsNamed(t *testing.T) {
	serve := func(t *testing.T, config *tls.Config, handler http.HandlerFunc) *httptest.Server {
		s := httptest.NewUnstartedServer(handler)
		s.Config.ErrorLog, s.TLS = silent(), config
		if config == nil {
			s.Start()
		} else {
			s.StartTLS()
		}
		t.Cleanup(s.Close)
		return s
	}
	garbage := func(w http.ResponseWriter, _ *http.Request) {
		conn, _, _ := http.NewResponseController(w).Hijack()
		_, _ = io.WriteString(conn, "SSH-2.0 "+apiKey+"\r\n\r\n")
		conn.Close()
	}
	for name, c := range map[string]struct {
		config  *tls.Config
		trusted bool
		says    string
	}{
		"old ciphers":          {&tls.Config{MaxVersion: tls.VersionTLS12, CipherSuites: []uint16{tls.TLS_RSA_WITH_AES_128_CBC_SHA}}, true, "TLS handshake"},
		"an old version":       {&tls.Config{MinVersion: tls.VersionTLS10, MaxVersion: tls.VersionTLS10}, true, "TLS handshake"},
		"a client certificate": {&tls.Config{ClientAuth: tls.RequireAnyClientCert}, true, "TLS handshake"},
		"no TLS":               {nil, false, "does not speak TLS"},
		"an unknown authority": {&tls.Config{}, false, "does not trust the certificate"},
		"no HTTP":              {&tls.Config{}, true, "not with HTTP"},
	} {
		t.Run(name, func(t *testing.T) {
			r, s := newRig(t, nil), serve(t, c.config, garbage)
			r.upstream = &url.URL{Scheme: "https", Host: s.Listener.Addr().String()}
			if c.trusted {
				r.transport.TLSClientConfig = s.Client().Transport.(*http.Transport).TLSClientConfig
			}
			if got := r.send("GET /"); got.status != http.StatusBadGateway || !strings.Contains(got.body, c.says) || strings.Contains(got.body, apiKey) {
				t.Errorf("got %d: %s", got.status, got.body)
			}
			s.Close()
			want(t, "once it is down", strings.Contains(r.send("GET /").body, "does not answer"), true)
		})
	}
}
