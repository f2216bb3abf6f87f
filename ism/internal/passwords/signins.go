package passwords

import (
	"cmp"
	"time"

	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/gate"
)

// signInTable has what changes with each sign-in. That is not in the account, because each edit of an
// account is a new revision, and wakes its watchers.
var signInTable = gate.NewUserTable("si/", func(s *SignIns) string { return s.userID }, func(_ *gate.Read, s *SignIns) string { return s.userID })

// SignIns are a user's last sign-in, the failures since then, and the state of their one-time codes.
type SignIns struct {
	Last        api.Attempt `json:"last,omitzero"`
	Failures    int         `json:"failures,omitempty"` // since then
	LastFailure api.Attempt `json:"last_failure,omitzero"`
	codes

	userID string
}

// SignInsOf never returns nil.
func SignInsOf(r *gate.Read, a *gate.Account) *SignIns {
	past := cmp.Or(signInTable.Get(r, a.ID), &SignIns{})
	past.userID = a.ID
	return past
}

// NoteSignIn follows a sign-in that has succeeded. It stores past, and a stronger hash if the proof has one.
func NoteSignIn(w *gate.Write, who gate.User, a *gate.Account, past *SignIns, p Proof) error {
	if p.newHash != "" || a.Imported {
		own, err := w.Users.Change(a.Name, 0)
		if err != nil {
			return err
		}
		own.Password, own.Imported = cmp.Or(p.newHash, a.Password), false
	}
	forgivePasswords(w, who, a.Name)
	signInTable.Put(w, who, &SignIns{Last: w.Attempt(), codes: past.codes, userID: a.ID})
	return nil
}

// NoteOfflineFailure adds a failure that a station reports, unless the user has signed in since.
func NoteOfflineFailure(w *gate.Write, who gate.User, userID string, at time.Time) {
	past := signInTable.Get(w, userID)
	if past == nil || !at.After(past.Last.Time) {
		return
	}
	past.userID = userID
	past.Failures++
	past.LastFailure = api.Attempt{Time: at.UTC().Truncate(time.Second), Station: w.Entry.Station, IP: w.Entry.IP}
	signInTable.Put(w, who, past)
}
