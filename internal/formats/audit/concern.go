package audit

import (
	"bytes"
	"cmp"
	"encoding/json"
	"slices"
	"strings"

	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/ism/api"
)

// A Mention is a user to whom something was done. Not every record gives the ID.
type Mention struct{ Name, ID string }

// subjects are the members of a detail that say whom and what a record is about. Only the ISM writes the top level
// of a detail. What a program logs lies below.
type subjects struct {
	User        string `json:"user"`
	UserID      string `json:"user_id"`
	Requester   string `json:"requester"`
	RequesterID string `json:"requester_id"`
	Approver    string `json:"approver"`
	ApproverID  string `json:"approver_id"`
	Holder      string `json:"holder"`

	Changes []api.Change               `json:"changes"`
	Values  map[string]json.RawMessage `json:"values"`
}

// subjectsOf decodes r's detail, if it has any of the members. Most records have none, and so cost little.
func subjectsOf(r *api.Record, members ...string) (s subjects) {
	if slices.ContainsFunc(members, func(member string) bool { return bytes.Contains(r.Detail, []byte(member)) }) {
		_ = json.Unmarshal(r.Detail, &s) // a member of another type stays empty
	}
	return s
}

// Mentions returns the users that a record is about, besides the one who acted.
func Mentions(r *api.Record) []Mention {
	s := subjectsOf(r, `"user":`, `"changes":`, `"requester":`, `"approver":`, `"holder":`)
	if s.User+s.Requester+s.Approver+s.Holder == "" && s.Changes == nil {
		return nil
	}
	all := []Mention{{s.User, s.UserID}, {s.Requester, s.RequesterID}, {s.Approver, s.ApproverID}}
	holders := []string{s.Holder}
	for _, c := range s.Changes {
		switch c.Kind {
		case "user":
			id := cmp.Or(c.ID, idIn(c.After), idIn(c.Before))
			all = append(all, Mention{c.Name, id}, Mention{textOf(c.Before["name"]), id})
			if names.Same(all[0].Name, c.Name) || names.Same(all[0].Name, textOf(c.Before["name"])) {
				all[0].ID = id
			}
		case "app":
			holders = append(holders, changedIn(c, "admins")...)
		}
	}
	for _, holder := range holders {
		if name, isUser := strings.CutPrefix(holder, "user:"); isUser {
			all = append(all, Mention{Name: name})
		}
	}
	return slices.DeleteFunc(all, func(m Mention) bool { return m.Name == "" })
}

func idIn(fields map[string]api.Value) string { return textOf(fields["id"]) }

func textOf(v api.Value) (text string) {
	_ = json.Unmarshal([]byte(v), &text) // what is no text counts as empty
	return text
}

// changedIn returns the members that a change adds to a list, or takes from it.
func changedIn(c api.Change, field string) (changed []string) {
	count := map[string]int{}
	for sign, side := range map[int]api.Value{-1: c.Before[field], 1: c.After[field]} {
		var list []string
		_ = json.Unmarshal([]byte(side), &list) // what is no list counts as empty
		for _, member := range list {
			count[member] += sign
		}
	}
	for member, n := range count {
		if n != 0 {
			changed = append(changed, member)
		}
	}
	return changed
}

// touches reports whether r changes something at or below a path, grants or denies it, or hands out its stored values.
// Path is a key of package names.
func touches(r *api.Record, path string) bool {
	s := subjectsOf(r, `"changes":`, `"values":`)
	below := func(name string) bool { return within(names.Key(name), path, '/') }
	meets := func(name string) bool { return name != "" && (below(name) || within(path, names.Key(name), '/')) }
	grants := func(entry string) bool {
		name, subtree := strings.CutSuffix(entry, "/*")
		return below(name) || subtree && meets(name)
	}
	for name := range s.Values {
		if app, _, qualified := strings.Cut(name, "/"); qualified && meets(app) {
			return true
		}
	}
	return slices.ContainsFunc(s.Changes, func(c api.Change) bool {
		switch c.Kind {
		case "app", "function":
			return meets(c.Name) || meets(textOf(c.Before["name"]))
		case "user", "role":
			return slices.ContainsFunc(changedIn(c, "grants"), grants) ||
				slices.ContainsFunc(changedIn(c, "denies"), func(entry string) bool { return meets(strings.TrimSuffix(entry, "/*")) })
		}
		return false
	})
}
