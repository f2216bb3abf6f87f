package api

import "time"

// Operations on stations.
var (
	StationAdd    = declare[Named, StationCode]("station.add", Writes, "Issue the one-time code with which a machine enrols as a station", RightSystem)
	StationList   = declare[Page, List[Station]]("station.list", Reads, "List stations by name", RightSystem, RightAudit)
	StationRevoke = declare[Named, None]("station.revoke", Writes, "Shut a station out, ending its login sessions", RightSystem)
	StationRemove = declare[Named, None]("station.remove", Writes, "Revoke a station and take it off the list", RightSystem)
	StationEnroll = declare[StationEnrollRequest, StationCertificate]("station.enroll", Writes, "Trade a one-time code for a station's certificate", Public).
			with(AnyMachine | ChecksSecret)
	StationRenew = declare[StationRenewRequest, StationCertificate]("station.renew", Writes, "Issue a station its next certificate, if that is due", EnrolledStation)
)

// A StationState says whether a station's machine is let in.
type StationState string

// The states.
const (
	StationWaiting  StationState = "waiting" // no machine has enrolled yet
	StationEnrolled StationState = "enrolled"
	StationExpired  StationState = "expired" // its certificate ran out
	StationRevoked  StationState = "revoked"
)

// A Station is a workstation that the ISM knows by its certificate.
type Station struct {
	Name     string       `json:"name"`
	State    StationState `json:"state"`
	Enrolled time.Time    `json:"enrolled,omitzero"`
	Expires  time.Time    `json:"expires,omitzero"` // of its newest certificate
	Revoked  time.Time    `json:"revoked,omitzero"`
	// CodeExpires is set while a one-time code for it can be used.
	CodeExpires time.Time `json:"code_expires,omitzero"`
	// LastSeen and IP are those of its last enrolment, renewal or sign-in.
	LastSeen time.Time `json:"last_seen,omitzero"`
	IP       string    `json:"ip,omitempty"`
	Users    []string  `json:"users"` // signed in there now
}

// A StationCode is shown once. The ISM keeps only its hash.
type StationCode struct {
	Name    string    `json:"name"`
	Code    string    `json:"code"`
	Expires time.Time `json:"expires"`
	// Replaces says that a machine is enrolled under the name. It is shut out when the code is used.
	Replaces bool `json:"replaces,omitempty"`
}

// A StationEnrollRequest comes from the machine that is to be the station.
type StationEnrollRequest struct {
	Code      string `json:"code"`
	PublicKey []byte `json:"public_key"` // ECDSA P-256, as PKIX DER
}

// A StationRenewRequest has the public half of a station's next key.
type StationRenewRequest struct {
	PublicKey []byte `json:"public_key"` // ECDSA P-256, as PKIX DER
}

// A StationCertificate is for a station to present as a TLS client.
type StationCertificate struct {
	Name string `json:"name"`
	// Certificate is DER. It is empty if a renewal is not due.
	Certificate []byte `json:"certificate,omitempty"`
}

// IsStationRefusal reports whether the ISM refused the machine, whoever is at
// it: a station that is revoked, replaced, expired or unknown, or a machine that
// is no station where one is needed. It is never an outage.
func IsStationRefusal(err error) bool {
	if !Is(err, NotSignedIn) {
		return false
	}
	field := AsError(err).Field
	return len(field) == 1 && field[0] == "station"
}
