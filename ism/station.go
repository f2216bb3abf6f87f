package ism

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"maps"
	"slices"
	"time"

	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/ism/api"
)

// This file is the gate's part in stations: which one a call comes from, and
// whether that machine is let in. An operation requires one by declaring
// api.EnrolledStation, or by calling needStation, and finds it in c.station.

const stationTable table[station] = "st/"

// A station is a name, and the machine that is enrolled under it.
type station struct {
	Name string `json:"name"`
	// Enrolment is in each of the machine's certificates. It is new for each
	// machine, and empty until there is one.
	Enrolment string    `json:"enrolment,omitempty"`
	Enrolled  time.Time `json:"enrolled,omitzero"`
	Revoked   time.Time `json:"revoked,omitzero"`
	// Digest and Expires are those of the newest certificate.
	Digest  []byte    `json:"digest,omitempty"`
	Expires time.Time `json:"expires,omitzero"`
	// Code is the hash of the one-time code that was issued last, until it is used.
	Code        string    `json:"code,omitempty"`
	CodeExpires time.Time `json:"code_expires,omitzero"`
	Seen        time.Time `json:"seen,omitzero"`
	IP          string    `json:"ip,omitempty"`
}

// A place is where a token was given out, and is good. The empty one is any
// machine that has proved nothing.
type place string

// ownHome is the home that holds the store's key. It has every secret anyway,
// so it is let in where stations are required, and is the way back in.
const ownHome place = "home"

func placeOf(station string) place { return place("station/" + names.Key(station)) }

func (p place) isStation() bool { return p != "" && p != ownHome }

// whereabouts are what a transaction makes of the calling machine.
type whereabouts struct {
	station *station // nil unless it is enrolled and in good standing
	place   place    // a station keeps its place when it is shut out, to hear that and report exits
	shutOut *api.Error
}

func errStation(format string, args ...any) *api.Error {
	return api.Errorf(api.NotSignedIn, format, args...).At("station").
		WithHint("An administrator can get a code with `icp station add NAME`, for `icp connect URL --enroll CODE` on this machine.")
}

// admitMachine comes before all else, even a kept reply. A password from a
// machine that is shut out is thus never judged.
func (c *call) admitMachine() error {
	switch certificate := c.origin.Certificate; {
	case c.op == nil:
		return nil
	case certificate != nil && isStationCertificate(certificate):
		c.identifyStation()
	case c.origin.OwnHome:
		c.place = ownHome
	case c.settings.RequireStation && !c.byCredential():
		c.shutOut = errStation("this machine is not an enrolled station, and only those may be used")
	}
	if c.shutOut == nil {
		return nil
	}
	switch c.op {
	case api.Welcome.Declaration, api.StationEnroll.Declaration, api.IdentityKeys.Declaration, api.SignatureKeys.Declaration,
		api.Watch.Declaration, api.LaunchExit.Declaration:
		return nil
	case api.Login.Declaration:
		if req, err := decodeRequest[api.LoginRequest](c.request); err == nil {
			c.claimed(req.Name)
		}
	default:
		if whose, _, known := c.bearer(); known {
			c.nameBearer(whose)
		}
	}
	return c.shutOut
}

// bearer returns whose the caller's token is, wherever it is good, and where that is.
func (c *call) bearer() (whose api.Record, from place, known bool) {
	id := ticketID(c.Token)
	if s := sessionTable.get(c.records, id); s != nil && s.admits(c.Token) {
		return s.about(c.Op), s.Place, true
	}
	if l := launchTable.get(c.records, id); l != nil && l.admits(c.Token) {
		return l.about(c.Op, c.sessionOfLaunch(l)), l.Place, true
	}
	return whose, "", false
}

// nameBearer puts a token's user in the record, with the machine that showed it.
func (c *call) nameBearer(whose api.Record) {
	whose.Event, whose.Station, whose.IP = c.entry.Event, c.entry.Station, c.entry.IP
	c.entry = whose
}

// identifyStation judges the caller's certificate. Any that was issued to the
// enrolled machine is good until its own end, so that neither a renewal whose
// reply was lost nor a restore of an older backup shuts the station out.
func (c *call) identifyStation() {
	certificate := c.origin.Certificate
	name, digest := certificate.Subject.CommonName, sha256.Sum256(certificate.Raw)
	st := c.ism.memos.stations.get(c.records, stationTable.key(c.records, name))
	if (st == nil || !bytes.Equal(st.Digest, digest[:])) && !c.issuedHere(certificate) {
		c.shutOut = errStation("this machine's station certificate is not from this ISM")
		return
	}
	switch c.place = placeOf(name); {
	case st == nil || st.Enrolment == "":
		c.shutOut = errStation("the ISM does not know the station %s", name)
	case st.Enrolment != certificate.Subject.SerialNumber:
		c.shutOut = errStation("another machine is enrolled as the station %s", name)
	case !st.Revoked.IsZero():
		c.entry.Station, c.shutOut = st.Name, errStation("the station %s was revoked", name)
	case c.now.After(certificate.NotAfter):
		c.entry.Station = st.Name
		c.shutOut = errStation("the certificate of the station %s ran out on %s", name, certificate.NotAfter.Format(time.DateOnly))
	default:
		c.station, c.origin.Station = st, st.Name
		c.entry.Station = cmp.Or(c.entry.Station, st.Name)
	}
}

// needStation refuses a call that does not come from an enrolled station.
func (c *call) needStation() error {
	if c.station == nil {
		return errStation("%s is for enrolled stations, and this machine is none", c.Op)
	}
	return nil
}

// honours reports whether a token that was given out at a place is good here.
func (c *call) honours(from place) bool {
	return from == c.place || !from.isStation() && !c.place.isStation() && !c.settings.RequireStation
}

// errNoToken returns otherwise, unless the caller's token is good somewhere else.
func (c *call) errNoToken(otherwise *api.Error) error {
	if whose, from, known := c.bearer(); known && !c.honours(from) {
		c.nameBearer(whose)
		return errNotSignedIn("this token was given to another machine, and works only there")
	}
	return otherwise
}

// noteStationSeen does nothing for another machine.
func (c *call) noteStationSeen() {
	if st := c.station; st != nil {
		st.Seen, st.IP = c.now, c.origin.IP
		stationTable.put(c.records, st.Name, st)
	}
}

// endSessionsAt also reaches the programs that outlived an idle or lost session.
func (c *call) endSessionsAt(p place, how ending, d detail) {
	for _, s := range slices.Collect(sessionTable.all(c.records)) {
		if s.Place == p && (s.Ended == "" || how.stopsPrograms() && !s.Ended.stopsPrograms()) {
			c.endSession(s, how, maps.Clone(d))
		}
	}
}

// requireStations sees to a call that turns require_station on.
func (c *call) requireStations() error {
	if c.place == "" {
		return api.Errorf(api.Invalid, "require_station would shut this machine out, since it is not an enrolled station").
			WithHint("Enrol it first, or set this from a station or in the server's own home.").At("settings", "require_station")
	}
	c.later(func() { c.endSessionsAt("", endedOffStation, detail{"by": c.entry.User}) })
	return nil
}
