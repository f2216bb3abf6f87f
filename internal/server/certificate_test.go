package server_test

import (
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"os"
	"path/filepath"
	"sync/atomic"
	"testing"
	"time"

	"github.com/icp/icp/internal/client"
	"github.com/icp/icp/internal/server"
	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/internal/wire"
	"github.com/icp/icp/ism/api"
)

type clock struct{ ahead atomic.Int64 }

func (c *clock) now() time.Time          { return time.Now().Add(time.Duration(c.ahead.Load())) }
func (c *clock) advance(d time.Duration) { c.ahead.Add(int64(d)) }

// presented returns the certificate that a server shows, once it is verified.
func (s served) presented(trust *tls.Config) *x509.Certificate {
	s.t.Helper()
	conn, err := tls.Dial("tcp", s.Address.Host, trust)
	check(s.t, err)
	defer conn.Close()
	return conn.ConnectionState().PeerCertificates[0]
}

func TestItsOwnCertificateIsRenewedWithoutARestart(t *testing.T) {
	var c clock
	authority, signer := planttest.NewAuthority(t)
	certificate, err := server.IssueCertificate(authority, signer, []string{"ism.plant.example", "192.0.2.7"}, c.now)
	check(t, err)
	s, trust := serve(t, server.Options{Certificate: certificate}), client.Trusting(authority)
	trust.Time, trust.ServerName = c.now, "ism.plant.example"
	first := s.presented(trust)
	check(t, first.VerifyHostname("192.0.2.7"))
	c.advance(24 * time.Hour)
	if !s.presented(trust).Equal(first) {
		t.Error("it was replaced after a day")
	}
	c.advance(31 * 24 * time.Hour)
	if s.presented(trust).Equal(first) {
		t.Error("it was not replaced well before its end")
	}
	for _, jump := range []time.Duration{400 * 24 * time.Hour, -400 * 24 * time.Hour} { // a clock that was wrong, and is put right
		c.advance(jump)
		s.presented(trust)
	}
	for _, host := range []string{"", "https://ism", "ism:8443", "a..b", "电厂"} {
		if _, err := server.IssueCertificate(authority, signer, []string{host}, c.now); !api.Is(err, api.Invalid) {
			t.Errorf("the host %q: got %v", host, err)
		}
	}
}

func TestAGivenCertificateIsReloadedOnceBothFilesAreInPlace(t *testing.T) {
	var c clock
	certFile, keyFile := filepath.Join(t.TempDir(), "cert.pem"), filepath.Join(t.TempDir(), "key.pem")
	authority, signer := planttest.NewAuthority(t)
	writeCert := func() (_ *x509.Certificate, writeKey func()) {
		pair, err := server.Issue(authority, signer, []string{"127.0.0.1"}, time.Now())
		check(t, err)
		key, err := x509.MarshalPKCS8PrivateKey(pair.PrivateKey)
		check(t, err)
		check(t, os.WriteFile(certFile, wire.EncodeCertificates(pair.Leaf), 0o600))
		return pair.Leaf, func() {
			check(t, os.WriteFile(keyFile, pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key}), 0o600))
		}
	}
	first, writeKey := writeCert()
	writeKey()
	certificate, err := server.LoadCertificate(certFile, keyFile, c.now)
	check(t, err)
	s, trust := serve(t, server.Options{Certificate: certificate}), client.Trusting(authority)

	second, writeKey := writeCert()
	c.advance(time.Minute)
	if !s.presented(trust).Equal(first) {
		t.Error("a certificate without its key displaced the one that works")
	}
	writeKey()
	c.advance(time.Minute)
	if !s.presented(trust).Equal(second) {
		t.Error("the new certificate is not presented")
	}
	c.advance(100 * 24 * time.Hour)
	if _, err := server.LoadCertificate(certFile, keyFile, c.now); !api.Is(err, api.Invalid) {
		t.Errorf("starting with an expired certificate: got %v", err)
	}
}
