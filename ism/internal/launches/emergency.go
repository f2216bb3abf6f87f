package launches

import (
	"slices"

	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/gate"
)

// ForEmergency implements emergency.Launches.
type ForEmergency struct{}

// Move lets the programs that run under one emergency access go on under the next.
func (ForEmergency) Move(w *gate.Write, who gate.User, from, to string) {
	for _, l := range slices.Collect(All(w.Read)) {
		if l.Emergency == from {
			l.Emergency = to
			Save(w, who, l)
		}
	}
}

// StillUsing returns the path of a program that was launched under an emergency access that has ended, and that
// runs on with no permission of its own. It returns "" if there is none.
func (ForEmergency) StillUsing(r *gate.Read, id string) string {
	for _, l := range slices.Collect(All(r)) {
		if l.Emergency != id || l.Lost {
			continue
		}
		p, gone := permissionOf(r, l, SessionOf(r, l))
		if !gone.IsZero() {
			return l.Path
		}
		if _, permitted := p.at(r.Now); !permitted {
			return l.Path
		}
	}
	return ""
}

// ChooseRoles is the function of that name.
func (ForEmergency) ChooseRoles(r *gate.Read, who gate.Caller, roles []string) (gate.Caller, *api.Error) {
	return ChooseRoles(r, who, roles)
}
