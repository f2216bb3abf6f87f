package stations

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/sha256"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/hex"
	"time"

	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/gate"
	"github.com/icp/icp/ism/internal/nilsafe"
	"github.com/icp/icp/ism/internal/sessions"
)

const (
	// A certificate is renewed early in its life, so that a spare machine can
	// stand switched off for most of a year.
	stationCertificateLife = 365 * 24 * time.Hour
	stationRenewalAge      = 30 * 24 * time.Hour
	// stationUnit tells a station's certificate from one that a proxy or a monitor happens to present.
	stationUnit = "icp station"
)

func (sub *Subject) enroll(w *gate.Write, req api.StationEnrollRequest) (api.StationCertificate, error) {
	all := sub.waiver.Unscoped(w)
	plant, who := all.Plant(), all.Anybody()
	st, err := redeemCode(w, plant, req.Code)
	if err != nil {
		return api.StationCertificate{}, err
	}
	w.Entry.Station, w.Detail["name"], w.Detail["state"] = st.Name, st.Name, st.state(w.Now)
	sessions.EndAt(w, who, gate.StationPlace(st.Name), sessions.EndedByReplacement, gate.Detail{})
	st.Enrolment, st.Enrolled, st.Revoked = rand.Text(), w.Now, time.Time{}
	return certify(w, plant, st, req.PublicKey)
}

func (sub *Subject) renew(w *gate.Write, req api.StationRenewRequest) (api.StationCertificate, error) {
	if !RenewalDue(w.Origin.Certificate, w.Now) {
		sub.waiver.SkipRecord(w)
		return api.StationCertificate{Name: w.Machine.Station}, nil
	}
	st := nilsafe.Value(table.Get(w, w.Machine.Station))
	return certify(w, sub.waiver.Unscoped(w).Plant(), &st, req.PublicKey)
}

// RenewalDue reports whether a certificate is a station's that should be replaced.
func RenewalDue(certificate *x509.Certificate, now time.Time) bool {
	return isStationCertificate(certificate) && certificate.NotAfter.Sub(now) < stationCertificateLife-stationRenewalAge
}

// certify issues a certificate, and stores st. It is for clients alone and names no host, so it cannot be used as
// a server's, which the same authority signs.
func certify(w *gate.Write, plant gate.Plant, st *station, publicKey []byte) (reply api.StationCertificate, err error) {
	parsed, _ := x509.ParsePKIXPublicKey(publicKey) // an unreadable key fails the check below
	key, ok := parsed.(*ecdsa.PublicKey)
	if !ok || key.Curve != elliptic.P256() {
		return reply, api.NewError(api.Invalid, "stations.station_public_key_ecdsa_p",
			"a station's public key is ECDSA P-256, as PKIX DER").At("public_key")
	}
	a := authorityRecord.Get(w)
	if a == nil { // a server that was given its certificate has needed none so far
		if a, err = makeAuthority(w, plant); err != nil {
			return reply, err
		}
	}
	issuer, signer, err := a.parse()
	if err != nil {
		return reply, err
	}
	template := &x509.Certificate{
		Subject:   pkix.Name{CommonName: st.Name, OrganizationalUnit: []string{stationUnit}, SerialNumber: st.Enrolment},
		NotBefore: w.Now, NotAfter: w.Now.Add(stationCertificateLife).UTC().Truncate(time.Second),
		KeyUsage: x509.KeyUsageDigitalSignature, ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageClientAuth},
	}
	der, err := x509.CreateCertificate(rand.Reader, template, issuer, key, signer)
	if err != nil {
		return reply, err
	}
	digest := sha256.Sum256(der)
	st.Digest, st.Expires, st.Seen, st.IP = digest[:], template.NotAfter, w.Now, w.Origin.IP
	table.Put(w, plant, st.Name, st)
	w.Detail["sha256"], w.Detail["expires"] = hex.EncodeToString(digest[:]), st.Expires
	return api.StationCertificate{Name: st.Name, Certificate: der}, nil
}
