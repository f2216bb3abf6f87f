package stations

import (
	"strings"

	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/internal/text/plain"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/gate"
	"github.com/icp/icp/ism/internal/listing"
	"github.com/icp/icp/ism/internal/sessions"
)

// add keeps no reply for a retry, because that would store the code. A retry issues a new code.
func add(c *gate.Call, req api.Named) (reply api.StationCode, err error) {
	err = c.Update(func(w *gate.Write) error {
		w.Detail["name"] = plain.Clip(req.Name, 512)
		plant, err := w.ManagePlant()
		if err != nil {
			return err
		}
		name, fault := names.Plain("station", req.Name)
		if fault != nil {
			return fault.At("name")
		}
		st := table.Get(w, name)
		if st == nil {
			if names.Same(name, w.Host()) {
				return api.NewError(api.Invalid, "stations.name_ism_machine",
					"%s is the name of the ISM's machine, which rules and records use for callers there", name).
					WithHint("Choose another, such as %s-console.", name).At("name")
			}
			st = &station{Name: name}
		}
		code := issueCode(w, plant, st)
		table.Put(w, plant, st.Name, st)
		reply = api.StationCode{Name: st.Name, Code: code, Expires: st.CodeExpires, Replaces: st.state(w.Now) == api.StationEnrolled}
		w.Detail["name"], w.Detail["code_expires"], w.Detail["state"] = st.Name, st.CodeExpires, st.state(w.Now)
		return nil
	})
	return reply, err
}

func list(r *gate.Read, req api.Page) (api.List[api.Station], error) {
	users := map[gate.Place][]string{}
	for s := range sessions.All(r) {
		if s.Ended == "" {
			users[s.Place] = append(users[s.Place], s.User)
		}
	}
	return listing.Page(sortedByName(r), req, (*station).key, func(st *station) api.Station { return st.describe(r.Now, users[gate.StationPlace(st.Name)]) }), nil
}

func (sub *Subject) revoke(w *gate.Write, req api.Named) (api.None, error) {
	w.Detail["name"] = plain.Clip(req.Name, 512)
	plant, err := w.ManagePlant()
	if err != nil {
		return api.None{}, err
	}
	st := table.Get(w, strings.TrimSpace(req.Name))
	if st == nil {
		var known []string
		for other := range table.All(w) {
			known = append(known, other.Name)
		}
		return api.None{}, listing.Suggest(api.NewError(api.NotFound, "stations.no_station", "there is no station %.200q", req.Name).
			WithHint("`icp station list` shows them."), req.Name, known).At("name")
	}
	if w.Settings.RequireStation && w.Machine.Place == gate.StationPlace(st.Name) {
		return api.None{}, api.NewError(api.Invalid, "stations.would_shut_yourself_out", "you are at %s, and would shut yourself out", st.Name).
			WithHint("Do this from another station, or in the server's own home.").At("name")
	}
	w.Detail["name"], w.Detail["state"] = st.Name, st.state(w.Now)
	voidCode(w, plant, st)
	if st.Revoked.IsZero() {
		st.Revoked = w.Now
	}
	table.Put(w, plant, st.Name, st)
	sessions.EndAt(w, sub.waiver.Unscoped(w).Anybody(), gate.StationPlace(st.Name), sessions.EndedByRevocation, gate.Detail{"by": w.Caller.Account.Name})
	return api.None{}, nil
}

func (sub *Subject) remove(w *gate.Write, req api.Named) (api.None, error) {
	plant, err := w.ManagePlant()
	if err != nil {
		return api.None{}, err
	}
	if _, err := sub.revoke(w, req); err != nil {
		return api.None{}, err
	}
	table.Delete(w, plant, strings.TrimSpace(req.Name))
	return api.None{}, nil
}
