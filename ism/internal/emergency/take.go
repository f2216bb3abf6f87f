package emergency

import (
	"strings"
	"time"

	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/internal/text/plain"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/gate"
	"github.com/icp/icp/ism/internal/nilsafe"
	"github.com/icp/icp/ism/internal/passwords"
	"github.com/icp/icp/ism/internal/sessions"
)

// plan returns the emergency access that the caller asks for, without its ID.
func plan(r *gate.Read, req api.EmergencyRequest) (*api.Emergency, error) {
	offered, role := r.Caller.Account.EmergencyRoles, strings.TrimSpace(req.Role)
	if role == "" && len(offered) == 1 {
		role = offered[0]
	}
	r.Detail["role"] = plain.Clip(role, 512)
	i := names.Index(offered, role)
	switch {
	case len(offered) == 0:
		return nil, api.NewError(api.Denied, "emergency.no_emergency_role", "%s has no emergency role", r.Caller.Account.Name).
			WithHint("An administrator names who may take which.")
	case role == "":
		return nil, api.NewError(api.Invalid, "emergency.no_role_named", "no role is named").
			WithHint("You may take: %s.", strings.Join(offered, ", ")).At("role")
	case i < 0:
		return nil, api.NewError(api.Denied, "emergency.may_not_take_role", "%s may not take the role %.200q", r.Caller.Account.Name, role).
			WithHint("You may take: %s.", strings.Join(offered, ", ")).At("role")
	}
	role, r.Detail["role"] = offered[i], offered[i]
	if hold := r.Caller.Access.Emergency(); hold != nil && hold.Role != role {
		return nil, api.NewError(api.Invalid, "emergency.taken_can_one_emergency",
			"you have taken %s, and can have one emergency role at a time", hold.Role).
			WithHint("End that first, with `icp emergency end`.").At("role")
	} else if hold == nil && r.Caller.Access.Holds(role) {
		return nil, api.NewError(api.Invalid, "emergency.holds_role_already", "%s holds the role %s already", r.Caller.Account.Name, role).At("role")
	}
	if err := checkText(&req.Reason, "reason", api.Say("hint.emergency_reason", "Say what has happened. An auditor will read it.")); err != nil {
		return nil, err
	}
	length := r.Settings.EmergencyTime
	if strings.TrimSpace(req.For) != "" {
		if length.UnmarshalText([]byte(names.Key(req.For))) != nil || length.Duration > r.Settings.EmergencyTime.Duration {
			// It is not quoted: the refusal is recorded, and somebody in a hurry may have typed their password there.
			return nil, api.NewError(api.Invalid, "emergency.not_time_most",
				"that is not a time of at most %s, such as 30m", r.Settings.EmergencyTime).
				WithHint("The role can be taken again before its time runs out.").At("for")
		}
	}
	e := &api.Emergency{
		EmergencyHold: api.EmergencyHold{Role: role, Until: r.Now.Add(length.Duration).UTC().Truncate(time.Second)},
		User:          r.Caller.Account.Name, UserID: r.Caller.Account.ID, Reason: req.Reason, Station: r.Origin.Station, IP: r.Origin.IP,
		Started: r.Now.UTC().Truncate(time.Second), Reviews: []api.Review{},
	}
	holder := r.Caller.Account.User
	holder.Emergency = &e.EmergencyHold
	if conflict := r.Policy.Subject(&holder, r.Now).CheckSeparations(); conflict != nil {
		return nil, api.NewError(api.Denied, "emergency.separation", "%s", conflict).
			WithHint("That holds in an emergency too. Somebody else must act.").At("role")
	}
	return e, nil
}

func (sub *Subject) prove(c *gate.Call, req api.EmergencyRequest) (passwords.Proof, error) {
	return sub.passwords.ProveFor(c, "", req.Password, func(r *gate.Read) error {
		_, err := plan(r, req)
		return err
	})
}

func (sub *Subject) take(w *gate.Write, req api.EmergencyRequest, given passwords.Proof) (api.Session, error) {
	e, err := plan(w.Read, req)
	if err == nil {
		err = passwords.AcceptOwn(w, given)
	}
	if err != nil {
		return api.Session{}, err
	}
	e.ID = w.NewID()
	who := w.Self()
	if old := ByID(w.Read, nilsafe.Value(w.Caller.Account.Emergency).ID); old != nil && w.Now.Before(old.Until) {
		recordEnd(w, who, old, retaken)
		sub.launches.Move(w, who, old.ID, e.ID)
	} else if old != nil {
		recordEnd(w, who, old, ranOut)
	}
	save(w, who, e)
	w.SetEmergency(who, e.User, e.UserID, &e.EmergencyHold)
	w.Detail["emergency"], w.Detail["reason"], w.Detail["until"] = e.ID, e.Reason, e.Until

	return sub.describe(w.Read, sub.activate(w, e.Role)), nil
}

// activate brings the role into use at once, unless a dynamic separation sets it against a role that is in use.
func (sub *Subject) activate(w *gate.Write, role string) gate.Caller {
	s, before := sessions.Of(w.Caller), w.Caller.Access
	who, _ := sessions.Resolve(w.Read, s)
	if !who.Contested && s.Roles == nil {
		return who
	}
	s.Roles = before.Chosen()
	if with, conflict := sub.launches.ChooseRoles(w.Read, who, append(before.Chosen(), role)); conflict == nil {
		s.Roles = sessions.Of(with).Roles
	}
	sessions.Save(w, w.Self(), s)
	who, _ = sessions.Resolve(w.Read, s)
	return who
}
