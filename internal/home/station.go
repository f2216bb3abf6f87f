package home

import (
	"context"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"errors"
	"io/fs"
	"os"

	"github.com/icp/icp/internal/client"
	"github.com/icp/icp/internal/sys/atomicfile"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/vault"
)

// A Station is a home's enrolment. Neither of its keys ever leaves the machine.
type Station struct {
	Name string
	// Key is for what the station keeps for itself. Neither renewal nor enrolling
	// again changes it, since records may wait under it.
	Key vault.Key
	// Certificate has its Leaf and its private key.
	Certificate tls.Certificate
}

// Enrolment tells this enrolment from every other, also of the same name. Renewal does not change it.
func (s *Station) Enrolment() string { return s.Certificate.Leaf.Subject.SerialNumber }

// stationFile is one file, so that a certificate and its key are replaced together.
type stationFile struct {
	Key         []byte `json:"station_key"`
	Certificate []byte `json:"certificate"` // DER
	PrivateKey  []byte `json:"private_key"` // SEC 1
}

// StationFile returns where the home keeps its enrolment, for its owner alone.
func (h *Home) StationFile() string { return h.path("station.key") }

// Station returns the home's enrolment as it is on disk now, or nil if it has none.
func (h *Home) Station() (*Station, error) {
	data, err := os.ReadFile(h.StationFile())
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	} else if err != nil {
		return nil, api.NewError(api.Unavailable, "home.station_key_cannot_read", "the station's key cannot be read: %v", err).
			WithHint("Run icp under the account that enrolled it.")
	}
	var f stationFile
	if json.Unmarshal(data, &f) == nil && len(f.Key) == len(vault.Key{}) {
		leaf, unreadable := x509.ParseCertificate(f.Certificate)
		private, err := x509.ParseECPrivateKey(f.PrivateKey)
		if unreadable == nil && err == nil && private.PublicKey.Equal(leaf.PublicKey) {
			return &Station{leaf.Subject.CommonName, vault.Key(f.Key), tls.Certificate{Certificate: [][]byte{leaf.Raw}, PrivateKey: private, Leaf: leaf}}, nil
		}
	}
	return nil, api.NewError(api.Damaged, "home.saved_file_damaged", "%s is damaged", h.StationFile()).
		WithHint("Enrol again: `icp connect URL --enroll CODE`, with a code from `icp station add NAME`.")
}

// Enroll exchanges a one-time code for a certificate, in place of any that the home has.
func (h *Home) Enroll(ctx context.Context, conn api.Conn, code string) (*Station, error) {
	if err := h.makeDir(); err != nil {
		return nil, err
	}
	old, _ := h.Station() // a damaged enrolment is replaced too
	err := h.installCertificate(func(public []byte) (stationFile, error) {
		got, err := api.StationEnroll.Call(ctx, api.Client{Conn: conn}, api.StationEnrollRequest{Code: code, PublicKey: public})
		key := vault.NewKey()
		if old != nil {
			key = old.Key
		}
		return stationFile{Key: key[:], Certificate: got.Certificate}, err
	})
	if err != nil {
		return nil, err
	}
	return h.Station()
}

// renew replaces the certificate and its key, if the ISM finds that due.
func (h *Home) renew(ctx context.Context, conn api.Conn) error {
	return h.installCertificate(func(public []byte) (stationFile, error) {
		got, err := api.StationRenew.Call(ctx, api.Client{Conn: conn}, api.StationRenewRequest{PublicKey: public})
		if err != nil || got.Certificate == nil {
			return stationFile{}, err
		}
		leaf, err := x509.ParseCertificate(got.Certificate)
		if err != nil {
			return stationFile{}, err
		}
		held, err := h.Station()
		if held == nil || held.Enrolment() != leaf.Subject.SerialNumber { // disconnected or enrolled again meanwhile
			return stationFile{}, err
		}
		return stationFile{Key: held.Key[:], Certificate: got.Certificate}, nil
	})
}

// installCertificate makes a key, and stores it with the certificate that ask gets for it,
// if any. It creates the file first, so that no code is used up on a home that cannot be written.
func (h *Home) installCertificate(ask func(public []byte) (stationFile, error)) error {
	unwritable := func(err error) error {
		return api.NewError(api.Unavailable, "home.station_key_cannot_saved", "the station's key cannot be saved: %v", err).
			WithHint("Run icp under the account that owns the home.")
	}
	draft, err := atomicfile.Create(h.StationFile())
	if err != nil {
		return unwritable(err)
	}
	defer draft.Discard()
	private, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return err
	}
	public, err := x509.MarshalPKIXPublicKey(private.Public())
	if err != nil {
		return err
	}
	f, err := ask(public)
	if err != nil || f.Certificate == nil {
		return err
	}
	if f.PrivateKey, err = x509.MarshalECPrivateKey(private); err != nil {
		return err
	}
	if err = json.NewEncoder(draft).Encode(f); err == nil {
		err = draft.Commit()
	}
	if err != nil {
		return unwritable(err)
	}
	return nil
}

// Unenroll forgets the home's enrolment, if it has one.
func (h *Home) Unenroll() error {
	if err := os.Remove(h.StationFile()); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}

// AsStation returns o with the home's enrolment, if it has one. Each new
// connection presents the certificate that is on disk then, since another
// process may have renewed it.
func (h *Home) AsStation(o client.Options) (client.Options, error) {
	first, err := h.Station()
	if first == nil {
		return o, err
	}
	o.TLS = o.TLS.Clone()
	if o.TLS == nil {
		o.TLS = &tls.Config{}
	}
	o.TLS.GetClientCertificate = func(*tls.CertificateRequestInfo) (*tls.Certificate, error) {
		if now, _ := h.Station(); now != nil { // an error here would look like an outage
			return &now.Certificate, nil
		}
		return &first.Certificate, nil
	}
	o.Renew = h.renew
	return o, nil
}
