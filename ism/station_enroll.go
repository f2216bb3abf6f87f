package ism

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/sha256"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/base32"
	"encoding/hex"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/ism/api"
)

const (
	// stationCodeTable leads from the hash of a one-time code to its station.
	stationCodeTable table[api.Named] = "sc/"
	// codeFailureTable counts wrong codes, by address.
	codeFailureTable table[failures] = "sf/"

	stationCodeLife = 24 * time.Hour
	wrongCodesLimit = 10
	wrongCodesWait  = 15 * time.Minute

	// A certificate is renewed early in its life, so that a spare machine can
	// stand switched off for most of a year.
	stationCertificateLife = 365 * 24 * time.Hour
	stationRenewalAge      = 30 * 24 * time.Hour

	// stationUnit tells a station's certificate from one that a proxy or a monitor happens to present.
	stationUnit = "icp station"
)

// issueStationCode returns 80 random bits in Crockford's alphabet, which
// survives being read out. It voids the station's earlier code.
func (c *call) issueStationCode(st *station) string {
	c.voidStationCode(st)
	var bits [10]byte
	_, _ = rand.Read(bits[:]) // it does not fail
	text := base32.NewEncoding("0123456789ABCDEFGHJKMNPQRSTVWXYZ").EncodeToString(bits[:])
	st.Code, st.CodeExpires = hashStationCode(text), c.now.Add(stationCodeLife).UTC().Truncate(time.Second)
	stationCodeTable.put(c.records, st.Code, &api.Named{Name: st.Name})
	return text[:4] + "-" + text[4:8] + "-" + text[8:12] + "-" + text[12:]
}

// hashStationCode forgives case, width, spacing, dashes, and letters that look like digits.
func hashStationCode(typed string) string {
	digest := sha256.Sum256([]byte(strings.Map(func(r rune) rune {
		switch {
		case r == 'o':
			return '0'
		case r == 'i', r == 'l':
			return '1'
		case unicode.IsLetter(r), unicode.IsDigit(r):
			return r
		}
		return -1
	}, names.Key(typed))))
	return hex.EncodeToString(digest[:])
}

// voidStationCode leaves st for its caller to store.
func (c *call) voidStationCode(st *station) {
	if st.Code != "" {
		stationCodeTable.delete(c.records, st.Code)
	}
	st.Code, st.CodeExpires = "", time.Time{}
}

// voidStationCodes is for a restore: any of the backup's may have been used since.
func (c *call) voidStationCodes() {
	for _, st := range slices.Collect(stationTable.all(c.records)) {
		if st.Code != "" {
			c.voidStationCode(st)
			stationTable.put(c.records, st.Name, st)
		}
	}
}

func (c *call) enrollStation(req api.StationEnrollRequest) (api.StationCertificate, error) {
	st, err := c.redeemStationCode(req.Code)
	if err != nil {
		return api.StationCertificate{}, err
	}
	c.entry.Station, c.detail["name"], c.detail["state"] = st.Name, st.Name, st.state(c.now)
	c.endSessionsAt(placeOf(st.Name), endedByReplacement, detail{})
	st.Enrolment, st.Enrolled, st.Revoked = rand.Text(), c.now, time.Time{}
	return c.certify(st, req.PublicKey)
}

func (c *call) redeemStationCode(typed string) (*station, error) {
	f := orZero(codeFailureTable.get(c.records, c.origin.IP))
	if f.LockedOut(c.now) {
		return nil, api.Errorf(api.Denied, "too many wrong codes came from this address").
			WithHint("Try again in %s.", duration{(f.Until.Sub(c.now) + time.Minute - 1).Truncate(time.Minute)})
	}
	var st *station
	if ref := stationCodeTable.get(c.records, hashStationCode(typed)); ref != nil {
		st = stationTable.get(c.records, ref.Name)
	}
	if st != nil && c.now.Before(st.CodeExpires) {
		c.voidStationCode(st)
		return st, nil
	}
	if st != nil {
		c.detail["name"], c.detail["reason"] = st.Name, "the code has expired"
	}
	c.onRefusal = func(c *call) {
		if c.now.Sub(f.Last) > wrongCodesWait {
			f.Count = 0
		}
		if f.Count, f.Last = f.Count+1, c.now; f.Count >= wrongCodesLimit {
			f.Count, f.Until = 0, c.now.Add(wrongCodesWait)
		}
		codeFailureTable.put(c.records, c.origin.IP, &f)
	}
	return nil, api.Errorf(api.Denied, "the enrolment code is wrong, was used, or has expired").
		WithHint("An administrator can get another with `icp station add NAME`.").At("code")
}

func (c *call) renewStation(req api.StationRenewRequest) (api.StationCertificate, error) {
	if !renewalDue(c.origin.Certificate, c.now) {
		c.silent = true
		return api.StationCertificate{Name: c.station.Name}, nil
	}
	return c.certify(c.station, req.PublicKey)
}

// RenewalDue reports whether a client's certificate is a station's that should be replaced.
func (s *Server) RenewalDue(certificate *x509.Certificate) bool {
	return isStationCertificate(certificate) && renewalDue(certificate, s.ism.now())
}

func renewalDue(certificate *x509.Certificate, now time.Time) bool {
	return certificate.NotAfter.Sub(now) < stationCertificateLife-stationRenewalAge
}

func isStationCertificate(certificate *x509.Certificate) bool {
	return slices.Contains(certificate.Subject.OrganizationalUnit, stationUnit)
}

// certify issues a certificate, and stores st. It is for clients alone and
// names no host, so it cannot pass for a server's, which the same authority signs.
func (c *call) certify(st *station, publicKey []byte) (reply api.StationCertificate, err error) {
	parsed, _ := x509.ParsePKIXPublicKey(publicKey) // what cannot be read is of no type
	key, ok := parsed.(*ecdsa.PublicKey)
	if !ok || key.Curve != elliptic.P256() {
		return reply, api.Errorf(api.Invalid, "a station's public key is ECDSA P-256, as PKIX DER").At("public_key")
	}
	a := decode[authority](c.records, c.read(authorityKey))
	if a == nil { // a server that was given its certificate has needed none so far
		if a, err = c.makeAuthority(); err != nil {
			return reply, err
		}
	}
	issuer, signer, err := a.parse()
	if err != nil {
		return reply, err
	}
	template := &x509.Certificate{
		Subject:   pkix.Name{CommonName: st.Name, OrganizationalUnit: []string{stationUnit}, SerialNumber: st.Enrolment},
		NotBefore: c.now, NotAfter: c.now.Add(stationCertificateLife).UTC().Truncate(time.Second),
		KeyUsage: x509.KeyUsageDigitalSignature, ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageClientAuth},
	}
	der, err := x509.CreateCertificate(rand.Reader, template, issuer, key, signer)
	if err != nil {
		return reply, err
	}
	digest := sha256.Sum256(der)
	st.Digest, st.Expires, st.Seen, st.IP = digest[:], template.NotAfter, c.now, c.origin.IP
	stationTable.put(c.records, st.Name, st)
	c.detail["sha256"], c.detail["expires"] = hex.EncodeToString(digest[:]), st.Expires
	return api.StationCertificate{Name: st.Name, Certificate: der}, nil
}

func (c *call) issuedHere(certificate *x509.Certificate) bool {
	a := decode[authority](c.records, c.read(authorityKey))
	if a == nil {
		return false
	}
	issuer, _, err := a.parse()
	c.fail(err)
	return err == nil && certificate.CheckSignatureFrom(issuer) == nil
}
