package stations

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
	"github.com/icp/icp/ism/internal/gate"
	"github.com/icp/icp/ism/internal/store"
)

// authorityRecord is the plant's certificate authority, once a server has needed one. It is in the store so that
// every node, and a restored store, presents certificates that the workstations already trust.
var authorityRecord = gate.NewSingle[authority]("authority")

type authority struct {
	Certificate []byte `json:"certificate"` // DER
	Key         []byte `json:"key"`         // SEC 1
}

// Authority returns the plant's certificate authority, making it the first time.
func (sub *Subject) Authority(ctx context.Context) (*x509.Certificate, crypto.Signer, error) {
	var a *authority
	c := sub.waiver.OwnWork(ctx)
	err := c.View(func(r *gate.Read) error {
		a = authorityRecord.Get(r)
		return nil
	})
	if err == nil && a == nil {
		err = c.Update(func(w *gate.Write) (err error) {
			a = authorityRecord.Get(w)
			if a == nil { // unless another node was quicker
				a, err = makeAuthority(w, sub.waiver.Unscoped(w).Plant())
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
		return nil, nil, store.Damaged("store.certificate_authority_cannot_read", "the certificate authority cannot be read: %v", err)
	}
	key, err := x509.ParseECPrivateKey(a.Key)
	if err != nil {
		return nil, nil, store.Damaged("store.certificate_authority_key_cannot_read", "the certificate authority's key cannot be read")
	}
	return certificate, key, nil
}

func makeAuthority(w *gate.Write, plant gate.Plant) (*authority, error) {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return nil, err
	}
	template := &x509.Certificate{
		Subject:   pkix.Name{CommonName: "icp authority " + rand.Text()[:8]},
		NotBefore: w.Now.AddDate(0, 0, -7), // for workstations whose clocks are behind
		NotAfter:  w.Now.AddDate(30, 0, 0),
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
	authorityRecord.Put(w, plant, a)
	digest := sha256.Sum256(a.Certificate)
	w.Record(api.Record{Event: "authority.create", Station: w.Host()}, gate.Detail{"sha256": hex.EncodeToString(digest[:])})
	return a, nil
}
