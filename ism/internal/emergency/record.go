package emergency

import (
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/gate"
)

// An account holds the role that its user has taken, which is all that a decision needs. The rest is in
// openTable until it has a review, and then in reviewedTable. So the table that is read often stays short.
var (
	openTable     = newTable("em#")
	reviewedTable = newTable("er#")
)

type table = gate.UserTable[api.Emergency]

func newTable(prefix string) table {
	return gate.NewUserTable(prefix, func(e *api.Emergency) string { return e.ID }, func(_ *gate.Read, e *api.Emergency) string { return e.UserID })
}

// maxEmergencyText limits a reason or a review, in characters.
const maxEmergencyText = 2000

// How emergency access ends.
const (
	ranOut    = "time ran out"
	retaken   = "taken again"
	restored  = "restored"
	givenBack = "given back"
	revoked   = "ended by an administrator"
)

// ByID returns nil for an unknown ID.
func ByID(r *gate.Read, id string) *api.Emergency {
	id = strings.TrimSpace(id)
	if id == "" || len(id) > 20 {
		return nil
	}
	if e := openTable.Get(r, id); e != nil {
		return e
	}
	return reviewedTable.Get(r, id)
}

func save(w *gate.Write, who gate.User, e *api.Emergency) {
	if len(e.Reviews) == 0 {
		openTable.Put(w, who, e)
	} else {
		openTable.Delete(w, who, e)
		reviewedTable.Put(w, who, e)
	}
}

// ErrUnknown is the error for an ID that no emergency access has.
func ErrUnknown(id string) *api.Error {
	return api.NewError(api.NotFound, "emergency.no_emergency_access", "there is no emergency access %.64q", id).
		WithHint("`icp emergency list --all` shows them.")
}

// find also names it in the record.
func find(r *gate.Read, id string) (*api.Emergency, error) {
	e := ByID(r, id)
	if e == nil {
		return nil, ErrUnknown(id)
	}
	r.Detail["id"], r.Detail["user"], r.Detail["role"] = e.ID, e.User, e.Role
	return e, nil
}

// AtLaunch returns a user as they were at a launch under the emergency access id, which may be empty.
// Its role is gone at once if somebody ended it, and otherwise lasts until its time runs out.
func AtLaunch(r *gate.Read, a *gate.Account, id string) *api.User {
	if a.Emergency == nil && id == "" {
		return &a.User
	}
	u := a.User
	u.Emergency = nil
	if e := ByID(r, id); e != nil && e.How != givenBack && e.How != revoked {
		u.Emergency = &e.EmergencyHold
	}
	return &u
}

func checkText(text *string, key string, hint api.Phrase) error {
	*text = strings.TrimSpace(*text)
	switch {
	case *text == "":
		return api.NewError(api.Invalid, "emergency.text_empty", "the %s is empty", key).Advise(hint).At(key)
	case utf8.RuneCountInString(*text) > maxEmergencyText:
		return api.NewError(api.Invalid, "approvals.longer_than_characters", "the %s is longer than %d characters", key, maxEmergencyText).At(key)
	}
	return nil
}

// newestFirst is a sorting key. IDs count up, so it is each digit's complement.
func newestFirst(e api.Emergency) string {
	return strings.Map(func(digit rune) rune { return '0' + '9' - digit }, fmt.Sprintf("%020s", e.ID))
}

// listOf returns them newest first, and never nil.
func listOf(r *gate.Read, tables ...table) []api.Emergency {
	all := []api.Emergency{}
	for _, t := range tables {
		for e := range t.All(r) {
			if e.How == "" && !r.Now.Before(e.Until) { // Expire has not recorded the end yet
				e.Ended, e.How = e.Until, ranOut
			}
			all = append(all, *e)
		}
	}
	slices.SortFunc(all, func(a, b api.Emergency) int { return strings.Compare(newestFirst(a), newestFirst(b)) })
	return all
}

// Unreviewed returns the emergency access that has no review yet, newest first.
func Unreviewed(r *gate.Read) []api.Emergency { return listOf(r, openTable) }
