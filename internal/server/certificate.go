package server

import (
	"bytes"
	"crypto"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"log/slog"
	"net"
	"net/netip"
	"os"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/icp/icp/internal/wire"
	"github.com/icp/icp/ism/api"
)

const (
	certificateLife = 90 * 24 * time.Hour
	renewBefore     = 60 * 24 * time.Hour // before it expires; this also allows for a workstation's fast clock
	backdate        = 7 * 24 * time.Hour  // for workstations whose clocks are behind
	recheckInterval = time.Second
)

// A Certificate is a server's, kept up to date while it runs.
type Certificate struct {
	now func() time.Time
	// renew returns nil if the one held is still the right one.
	renew func(held *tls.Certificate) (*tls.Certificate, error)

	mu      sync.Mutex
	held    *tls.Certificate
	checked time.Time
}

func newCertificate(now func() time.Time, renew func(*tls.Certificate) (*tls.Certificate, error)) (*Certificate, error) {
	first, err := renew(nil)
	if err != nil {
		return nil, err
	}
	return &Certificate{now: now, renew: renew, held: first, checked: now()}, nil
}

// current keeps the certificate that it has if there is no usable new one.
func (c *Certificate) current(log *limitedLog) *tls.Certificate {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.now().Sub(c.checked).Abs() < recheckInterval {
		return c.held
	}
	c.checked = c.now()
	if next, err := c.renew(c.held); err != nil {
		log.logLimited(slog.LevelError, "the certificate cannot be replaced", "error", err)
	} else if next != nil {
		c.held = next
		log.Info("the certificate was replaced", "expires", next.Leaf.NotAfter)
	}
	return c.held
}

// IssueCertificate returns a certificate from the authority for this machine's
// name and addresses, and for hosts. It is issued anew as it ages, and when the
// addresses change. Its key never leaves memory.
func IssueCertificate(authority *x509.Certificate, signer crypto.Signer, hosts []string, now func() time.Time) (*Certificate, error) {
	for _, host := range hosts {
		if !validHost(host) {
			return nil, api.NewError(api.Invalid, "server.neither_host_name_nor_ip", "%q is neither a host name nor an IP address", host).
				WithHint("Leave out the scheme and the port, and write an international name in its xn-- form.")
		}
	}
	var issuedFor []string
	return newCertificate(now, func(held *tls.Certificate) (*tls.Certificate, error) {
		names, t := slices.Concat(hosts, ownNames()), now()
		slices.Sort(names)
		names = slices.Compact(names)
		if held != nil && slices.Equal(names, issuedFor) && t.After(held.Leaf.NotBefore) && held.Leaf.NotAfter.Sub(t) > renewBefore {
			return nil, nil
		}
		issued, err := issue(authority, signer, names, t)
		if err == nil {
			issuedFor = names
		}
		return issued, err
	})
}

func issue(authority *x509.Certificate, signer crypto.Signer, names []string, now time.Time) (*tls.Certificate, error) {
	template := &x509.Certificate{
		Subject: pkix.Name{CommonName: "icp server"}, NotBefore: now.Add(-backdate), NotAfter: now.Add(certificateLife),
		KeyUsage: x509.KeyUsageDigitalSignature, ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth},
	}
	for _, name := range names {
		if ip, err := netip.ParseAddr(name); err == nil {
			template.IPAddresses = append(template.IPAddresses, ip.AsSlice())
		} else {
			template.DNSNames = append(template.DNSNames, name)
		}
	}
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return nil, err
	}
	der, err := x509.CreateCertificate(rand.Reader, template, authority, key.Public(), signer)
	if err != nil {
		return nil, err
	}
	leaf, err := x509.ParseCertificate(der)
	return &tls.Certificate{Certificate: [][]byte{der}, PrivateKey: key, Leaf: leaf}, err
}

func ownNames() []string {
	names := []string{"localhost", "127.0.0.1", "::1"}
	if host, err := os.Hostname(); err == nil && validHost(host) {
		names = append(names, host)
	}
	addresses, _ := net.InterfaceAddrs() // an address that is not found can be given with --host
	for _, a := range addresses {
		if network, ok := a.(*net.IPNet); ok && network.IP.IsGlobalUnicast() {
			names = append(names, network.IP.String())
		}
	}
	return names
}

func validHost(host string) bool {
	if _, err := netip.ParseAddr(host); err == nil {
		return true
	}
	for label := range strings.SplitSeq(strings.ToLower(strings.TrimPrefix(host, "*.")), ".") {
		if label == "" || len(label) > 63 || strings.Trim(label, "abcdefghijklmnopqrstuvwxyz0123456789-_") != "" {
			return false
		}
	}
	return true
}

// LoadCertificate returns the certificate in a pair of PEM files, which is read
// again whenever they change.
func LoadCertificate(certFile, keyFile string, now func() time.Time) (*Certificate, error) {
	var loaded []byte
	return newCertificate(now, func(*tls.Certificate) (*tls.Certificate, error) {
		chain, err := wire.ReadPEM(certFile)
		if err != nil || loaded != nil && bytes.Equal(chain, loaded) {
			return nil, err
		}
		key, err := wire.ReadPEM(keyFile)
		if err != nil {
			return nil, err
		}
		pair, err := tls.X509KeyPair(chain, key)
		if err != nil {
			return nil, api.NewError(api.Invalid, "server.not_certificate_key",
				"%s and %s are not a certificate and its key: %v", certFile, keyFile, err).
				WithHint("Give the chain and a key without a passphrase, both as PEM.")
		}
		if now().After(pair.Leaf.NotAfter) {
			return nil, api.NewError(api.Invalid, "server.certificate_expired",
				"the certificate in %s expired on %s", certFile, pair.Leaf.NotAfter.Format(time.DateOnly)).
				WithHint("Renew it, or check this machine's clock.")
		}
		loaded = chain
		return &pair, nil
	})
}
