package remote_test

import (
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"
	"unicode/utf16"

	"github.com/icp/icp/internal/remote"
	"github.com/icp/icp/internal/testkit/planttest"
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
	certificate, err := remote.IssueCertificate(authority, signer, []string{"ism.plant.example", "192.0.2.7"}, c.now)
	check(t, err)
	s, trust := serve(t, remote.ServerOptions{Certificate: certificate}), remote.Trusting(authority)
	trust.Time, trust.ServerName = c.now, "ism.plant.example"
	first := s.presented(trust)
	check(t, first.VerifyHostname("192.0.2.7"))
	if c.advance(24 * time.Hour); !s.presented(trust).Equal(first) {
		t.Error("it was replaced after a day")
	}
	if c.advance(31 * 24 * time.Hour); s.presented(trust).Equal(first) {
		t.Error("it was not replaced well before its end")
	}
	for _, jump := range []time.Duration{400 * 24 * time.Hour, -400 * 24 * time.Hour} { // a clock that was wrong, and is put right
		c.advance(jump)
		s.presented(trust)
	}
	for _, host := range []string{"", "https://ism", "ism:8443", "a..b", "电厂"} {
		if _, err := remote.IssueCertificate(authority, signer, []string{host}, c.now); !api.Is(err, api.Invalid) {
			t.Errorf("the host %q: got %v", host, err)
		}
	}
}

func TestAGivenCertificateIsReloadedOnceBothFilesAreInPlace(t *testing.T) {
	var c clock
	certFile, keyFile := filepath.Join(t.TempDir(), "cert.pem"), filepath.Join(t.TempDir(), "key.pem")
	authority, signer := planttest.NewAuthority(t)
	writeCert := func() (_ *x509.Certificate, writeKey func()) {
		pair, err := remote.Issue(authority, signer, []string{"127.0.0.1"}, time.Now())
		check(t, err)
		key, err := x509.MarshalPKCS8PrivateKey(pair.PrivateKey)
		check(t, err)
		check(t, os.WriteFile(certFile, remote.EncodeCertificates(pair.Leaf), 0o600))
		return pair.Leaf, func() {
			check(t, os.WriteFile(keyFile, pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key}), 0o600))
		}
	}
	first, writeKey := writeCert()
	writeKey()
	certificate, err := remote.LoadCertificate(certFile, keyFile, c.now)
	check(t, err)
	s, trust := serve(t, remote.ServerOptions{Certificate: certificate}), remote.Trusting(authority)

	second, writeKey := writeCert()
	if c.advance(time.Minute); !s.presented(trust).Equal(first) {
		t.Error("a certificate without its key displaced the one that works")
	}
	writeKey()
	if c.advance(time.Minute); !s.presented(trust).Equal(second) {
		t.Error("the new certificate is not presented")
	}
	c.advance(100 * 24 * time.Hour)
	if _, err := remote.LoadCertificate(certFile, keyFile, c.now); !api.Is(err, api.Invalid) {
		t.Errorf("starting with an expired certificate: got %v", err)
	}
}

func TestAnAuthorityIsReadHoweverItsFileWasSaved(t *testing.T) {
	authority, _ := planttest.NewAuthority(t)
	clean := string(remote.EncodeCertificates(authority))
	wide := []byte{0xff, 0xfe}
	for _, unit := range utf16.Encode([]rune(clean)) {
		wide = append(wide, byte(unit), byte(unit>>8))
	}
	read := func(content string) ([]*x509.Certificate, error) {
		file := filepath.Join(t.TempDir(), "ca.pem")
		check(t, os.WriteFile(file, []byte(content), 0o600))
		return remote.ReadAuthorities(file)
	}
	for name, content := range map[string]string{
		"clean": clean, "Notepad": "\ufeff" + strings.ReplaceAll(clean, "\n", "\r\n"), "UTF-16": string(wide), "DER": string(authority.Raw),
		"pasted from a message": "Here it is:\n\n  " + strings.ReplaceAll(clean, "\n", " \n\n  ") + "Regards",
	} {
		if got, err := read(content); err != nil || len(got) != 1 || !got[0].Equal(authority) {
			t.Errorf("%s: got %d certificates and %v", name, len(got), err)
		}
	}
	for _, content := range []string{"", "hello", clean[:len(clean)/2], strings.Replace(clean, "MII", "AAA", 1)} {
		if _, err := read(content); !api.Is(err, api.Invalid) {
			t.Errorf("%.30q: got %v", content, err)
		}
	}
}
