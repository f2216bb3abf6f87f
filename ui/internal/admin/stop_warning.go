package ui

import (
	"context"
	"slices"
	"strings"

	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/ism/api"
)

const programsStop = "Running programs that are no longer permitted stop at once, essential ones apart."

// A sweep is the running programs that a change may stop. The zero sweep is all of them.
type sweep struct {
	path  string   // optional: those at or below it
	users []string // optional: those of these users
}

func (w sweep) covers(user, path string) bool {
	return (w.users == nil || names.Has(w.users, user)) &&
		(w.path == "" || strings.HasPrefix(names.Key(path)+"/", names.Key(w.path)+"/"))
}

// mayStop is a form's caution for fields that take part in deciding who may
// launch what. It has nothing to say while they are unchanged.
func mayStop(s *seat, w sweep, deciding ...*field) task[string] {
	if !slices.ContainsFunc(deciding, (*field).changed) {
		return nil
	}
	if !s.may(api.RightUsers) {
		return saying(programsStop)
	}
	return convert(liveSessions(), func(sessions []api.LiveSession) string {
		var running []string
		for _, ls := range sessions {
			for _, path := range ls.Running {
				if w.covers(ls.User, path) {
					running = append(running, path+" ("+ls.User+")")
				}
			}
		}
		slices.Sort(running)
		return only(running != nil, programsStop+" It may affect "+several(slices.Compact(running))+".")
	})
}

func saying(text string) task[string] {
	return func(context.Context, api.Client) (string, error) { return text, nil }
}

// ownAmong begins a question's explanation, if the user is about to act on themselves.
func ownAmong(s *seat, users ...string) string {
	return only(names.Has(users, s.session.User), s.session.User+" is your own account. ")
}
