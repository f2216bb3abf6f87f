package stations

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"crypto/x509"
	"slices"
	"time"

	"github.com/icp/icp/ism/internal/gate"
)

// Identify says which machine a call comes from, and whether that machine is let in.
func Identify(r *gate.Read) gate.Machine {
	switch certificate := r.Origin.Certificate; {
	case certificate != nil && isStationCertificate(certificate):
		return identifyStation(r, certificate)
	case r.Origin.OwnHome:
		return gate.Machine{Place: gate.OwnHome}
	case r.Settings.RequireStation && !r.ByModule():
		return gate.Machine{ShutOut: gate.ErrStation("stations.machine_not_enrolled_station", "this machine is not an enrolled station, and only those may be used")}
	}
	return gate.Machine{}
}

// identifyStation judges the caller's certificate. Every certificate that was issued to the enrolled machine is good
// until its own end. So neither a renewal whose reply was lost nor a restore of an older backup shuts the station out.
func identifyStation(r *gate.Read, certificate *x509.Certificate) (m gate.Machine) {
	name, digest := certificate.Subject.CommonName, sha256.Sum256(certificate.Raw)
	st := table.GetShared(r, name)
	if (st == nil || !bytes.Equal(st.Digest, digest[:])) && !issuedHere(r, certificate) {
		m.ShutOut = gate.ErrStation("stations.machine_station_certificate_not_ism", "this machine's station certificate is not from this ISM")
		return m
	}
	m.Place = gate.StationPlace(name)
	switch {
	case st == nil || st.Enrolment == "":
		m.ShutOut = gate.ErrStation("stations.ism_does_not_know_station", "the ISM does not know the station %s", name)
	case st.Enrolment != certificate.Subject.SerialNumber:
		m.ShutOut = gate.ErrStation("stations.another_machine_enrolled_station", "another machine is enrolled as the station %s", name)
	case !st.Revoked.IsZero():
		r.Entry.Station, m.ShutOut = st.Name, gate.ErrStation("stations.station_revoked", "the station %s was revoked", name)
	case r.Now.After(certificate.NotAfter):
		r.Entry.Station = st.Name
		m.ShutOut = gate.ErrStation("stations.certificate_station_ran_out",
			"the certificate of the station %s ran out on %s", name, certificate.NotAfter.Format(time.DateOnly))
	default:
		m.Station, m.Enrolment, r.Origin.Station = st.Name, st.Enrolment, st.Name
		r.Entry.Station = cmp.Or(r.Entry.Station, st.Name)
	}
	return m
}

func isStationCertificate(certificate *x509.Certificate) bool {
	return slices.Contains(certificate.Subject.OrganizationalUnit, stationUnit)
}

func issuedHere(r *gate.Read, certificate *x509.Certificate) bool {
	a := authorityRecord.Get(r)
	if a == nil {
		return false
	}
	issuer, _, err := a.parse()
	r.Fail(err)
	return err == nil && certificate.CheckSignatureFrom(issuer) == nil
}
