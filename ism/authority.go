package ism

import (
	"context"
	"crypto"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/sha256"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/hex"

	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/store"
)

// authorityKey leads to the plant's certificate authority, once a server has
// needed one. It is in the store so that every node, and a restored store,
// presents certificates that the workstations already trust.
const authorityKey = "authority"

type authority struct {
	Certificate []byte `json:"certificate"` // DER
	Key         []byte `json:"key"`         // SEC 1
}

// Authority returns the plant's certificate authority, making it the first time.
func (s *Server) Authority(ctx context.Context) (*x509.Certificate, crypto.Signer, error) {
	var a *authority
	r := s.ism.internal(ctx)
	err := r.view(func(c *call) error {
		a = decode[authority](c.records, c.read(authorityKey))
		return nil
	})
	if err == nil && a == nil {
		err = r.update(func(c *call) (err error) {
			if a = decode[authority](c.records, c.read(authorityKey)); a == nil { // unless another node was quicker
				a, err = c.makeAuthority()
			}
			return err
		})
	}
	if err != nil {
		return nil, nil, err
	}
	return a.parse()
}

func (a *authority) parse() (*x509.Certificate, crypto.Signer, error) {
	certificate, err := x509.ParseCertificate(a.Certificate)
	if err != nil {
		return nil, nil, store.Damaged("the certificate authority cannot be read: %v", err)
	}
	key, err := x509.ParseECPrivateKey(a.Key)
	if err != nil {
		return nil, nil, store.Damaged("the certificate authority's key cannot be read")
	}
	return certificate, key, nil
}

func (c *call) makeAuthority() (*authority, error) {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return nil, err
	}
	template := &x509.Certificate{
		Subject:   pkix.Name{CommonName: "icp authority " + rand.Text()[:8]},
		NotBefore: c.now.AddDate(0, 0, -7), // for workstations whose clocks are behind
		NotAfter:  c.now.AddDate(30, 0, 0),
		KeyUsage:  x509.KeyUsageCertSign | x509.KeyUsageCRLSign,
		IsCA:      true, BasicConstraintsValid: true, MaxPathLenZero: true,
	}
	a := &authority{}
	if a.Certificate, err = x509.CreateCertificate(rand.Reader, template, template, key.Public(), key); err != nil {
		return nil, err
	}
	if a.Key, err = x509.MarshalECPrivateKey(key); err != nil {
		return nil, err
	}
	c.write(authorityKey, encode(c.records, a))
	digest := sha256.Sum256(a.Certificate)
	c.record(api.Record{Event: "authority.create", Station: c.ism.host}, detail{"sha256": hex.EncodeToString(digest[:])})
	return a, nil
}
