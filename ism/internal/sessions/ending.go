package sessions

import (
	"maps"
	"slices"

	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/gate"
)

// An Ending says how a login session ended. It is the "how" of a logout record.
type Ending string

// The endings.
const (
	EndedByUser      Ending = "signed out"
	EndedByAdmin     Ending = "ended by an administrator"
	endedByLock      Ending = "account locked"
	endedByExpiry    Ending = "account expired"
	EndedByRemoval   Ending = "account removed"
	endedByDirectory Ending = "account disabled in the directory"
	EndedByLimit     Ending = "too many sessions"
	endedIdle        Ending = "idle"
	endedLost        Ending = "lost"
	endedByRestore   Ending = "restored"

	EndedByRevocation  Ending = "station revoked"
	EndedByReplacement Ending = "station enrolled again"
	EndedOffStation    Ending = "not a station"
)

// StopsPrograms is false for the endings that nobody decided on.
func (e Ending) StopsPrograms() bool {
	return e != "" && e != endedIdle && e != endedLost && e != endedByRestore && e != EndedByLimit && e != EndedOffStation
}

// Explain returns the ending as a reason that its user can read.
func (e Ending) Explain() api.Phrase {
	switch e {
	case EndedByUser:
		return api.Say("ended.by_user", "its user signed out")
	case EndedByAdmin:
		return api.Say("ended.by_admin", "an administrator ended it")
	case endedByLock:
		return api.Say("ended.by_lock", "the account was locked")
	case endedByExpiry:
		return api.Say("ended.by_expiry", "the account expired")
	case EndedByRemoval:
		return api.Say("ended.by_removal", "the account was removed")
	case endedByDirectory:
		return api.Say("ended.by_directory", "the account was disabled in the directory")
	case EndedByLimit:
		return api.Say("ended.by_limit", "its user signed in elsewhere, and may have no more sessions at once")
	case endedIdle:
		return api.Say("ended.idle", "it was idle too long")
	case endedLost:
		return api.Say("ended.lost", "its panel lost contact with the ISM")
	case endedByRestore:
		return api.Say("ended.by_restore", "the store was restored from a backup")
	case EndedByRevocation:
		return api.Say("ended.by_revocation", "its station was revoked")
	case EndedByReplacement:
		return api.Say("ended.by_replacement", "its station was enrolled again")
	case EndedOffStation:
		return api.Say("ended.off_station", "only enrolled stations may be used now")
	}
	return api.Phrase{Text: string(e)}
}

// End ends a session, with a record of its own. A user's own sign-out does not come here.
func End(w *gate.Write, who gate.User, s *Session, how Ending, d gate.Detail) {
	s.Ended, s.EndedAt = how, w.Now
	Save(w, who, s)
	d["how"] = how
	w.Record(s.About("logout"), d)
}

// EndAt ends the sessions at a place. An ending that stops programs also replaces one that did not, so
// that it reaches the programs of an idle or lost session.
func EndAt(w *gate.Write, who gate.User, p gate.Place, how Ending, d gate.Detail) {
	for _, s := range slices.Collect(table.All(w)) {
		if s.Place == p && (s.Ended == "" || how.StopsPrograms() && !s.Ended.StopsPrograms()) {
			End(w, who, s, how, maps.Clone(d))
		}
	}
}

func logout(w *gate.Write, _ api.None) (api.None, error) {
	s := Of(w.Caller)
	s.Ended, s.EndedAt = EndedByUser, w.Now
	Save(w, w.Self(), s)
	w.Detail["how"] = EndedByUser
	return api.None{}, nil
}

func lock(w *gate.Write, _ api.None) (api.None, error) {
	s := Of(w.Caller)
	s.Locked = true
	Save(w, w.Self(), s)
	return api.None{}, nil
}

func (sub *Subject) endOthers(w *gate.Write, req api.SessionRef) (api.None, error) {
	s := table.Get(w, req.ID)
	if s != nil && s.Ended.StopsPrograms() && len(sub.Launches(w.Read)[s.ID]) > 0 {
		return api.None{}, api.NewError(api.NotFound, "sessions.ended_with_programs", "the login session %s has ended already: %s", s.ID, s.Ended.Explain()).
			WithHint("It is listed until its programs end. An essential one must be stopped at its station.")
	}
	if s == nil || s.Ended.StopsPrograms() {
		return api.None{}, api.NewError(api.NotFound, "sessions.no_live_login_session", "there is no live login session %.64q", req.ID).
			WithHint("`icp session list` shows them.")
	}

	w.Detail["session"], w.Detail["user"] = s.ID, s.User
	who, err := w.ManageOwner(s.User, s.UserID)
	if err != nil {
		return api.None{}, err
	}
	End(w, who, s, EndedByAdmin, gate.Detail{"by": w.Caller.Account.Name})
	return api.None{}, nil
}
