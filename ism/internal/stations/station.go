package stations

import (
	"slices"
	"strings"
	"time"

	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/gate"
)

var table = gate.NewTable[station, gate.Plant]("st/")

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

func (st *station) state(now time.Time) api.StationState {
	switch {
	case !st.Revoked.IsZero():
		return api.StationRevoked
	case st.Enrolment == "":
		return api.StationWaiting
	case now.After(st.Expires):
		return api.StationExpired
	}
	return api.StationEnrolled
}

func (st *station) key() string { return names.Key(st.Name) }

func (st *station) describe(now time.Time, users []string) api.Station {
	slices.Sort(users)
	second := func(t time.Time) time.Time { return t.UTC().Truncate(time.Second) }
	row := api.Station{
		Name: st.Name, State: st.state(now), Enrolled: second(st.Enrolled), Expires: st.Expires, Revoked: second(st.Revoked),
		LastSeen: second(st.Seen), IP: st.IP, Users: append([]string{}, slices.Compact(users)...),
	}
	if now.Before(st.CodeExpires) {
		row.CodeExpires = st.CodeExpires
	}
	return row
}

func sortedByName(r *gate.Read) []*station {
	return slices.SortedFunc(table.All(r), func(a, b *station) int { return strings.Compare(a.key(), b.key()) })
}

// Enrolled describes the stations that have a machine and are not revoked.
func Enrolled(r *gate.Read) (list []api.Station) {
	for _, st := range sortedByName(r) {
		if st.Enrolment != "" && st.Revoked.IsZero() {
			list = append(list, st.describe(r.Now, nil))
		}
	}
	return list
}

// NoteSeen stores that the calling station was in use now. It does nothing for another machine.
func NoteSeen(w *gate.Write, plant gate.Plant) {
	if w.Machine.Station == "" {
		return
	}
	if st := table.GetShared(w, w.Machine.Station); st != nil {
		st.Seen, st.IP = w.Now, w.Origin.IP
		table.Put(w, plant, st.Name, st)
	}
}
