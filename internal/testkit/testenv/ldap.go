package testenv

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/go-ldap/ldap/v3"
)

// An ldapServer is what OpenLDAP and Samba have in common.
type ldapServer struct {
	URL    string // ldap://, which offers StartTLS
	TLSURL string // ldaps://
	CAFile string // of the certificate to trust

	t    testing.TB
	dir  string
	root *ldap.Conn // may edit everything
}

// Add adds an entry whose attributes are written "name: value".
func (s *ldapServer) Add(dn string, attributes ...string) {
	s.t.Helper()
	values := map[string][]string{}
	for _, a := range attributes {
		name, value, _ := strings.Cut(a, ": ")
		values[name] = append(values[name], value)
	}
	req := ldap.NewAddRequest(dn, nil)
	for name, list := range values {
		req.Attribute(name, list)
	}
	s.check(s.root.Add(req))
}

// Set replaces the values of an entry's attribute.
func (s *ldapServer) Set(dn, attribute string, values ...string) {
	s.t.Helper()
	req := ldap.NewModifyRequest(dn, nil)
	req.Replace(attribute, values)
	s.check(s.root.Modify(req))
}

// Rename gives an entry another first part of its DN.
func (s *ldapServer) Rename(dn, to string) {
	s.t.Helper()
	s.check(s.root.ModifyDN(ldap.NewModifyDNRequest(dn, to, true, "")))
}

// Delete removes an entry.
func (s *ldapServer) Delete(dn string) {
	s.t.Helper()
	s.check(s.root.Del(ldap.NewDelRequest(dn, nil)))
}

func (s *ldapServer) check(err error) {
	s.t.Helper()
	if err != nil {
		s.t.Fatal(err)
	}
}

func (s *ldapServer) write(name string, data []byte) string {
	path := filepath.Join(s.dir, name)
	s.check(os.WriteFile(path, data, 0o644))
	return path
}

func (s *ldapServer) makeCertificate(address net.IP) {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	s.check(err)
	template := &x509.Certificate{
		Subject: pkix.Name{CommonName: "directory"}, IPAddresses: []net.IP{address},
		NotBefore: time.Now().Add(-time.Hour), NotAfter: time.Now().Add(24 * time.Hour),
		KeyUsage: x509.KeyUsageCertSign | x509.KeyUsageDigitalSignature, IsCA: true, BasicConstraintsValid: true,
	}
	certificate, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	s.check(err)
	private, err := x509.MarshalPKCS8PrivateKey(key)
	s.check(err)
	s.write("key.pem", pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: private}))
	s.CAFile = s.write("certificate.pem", pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate}))
}
