package admin

import (
	"context"
	"slices"
	"strings"

	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ui/internal/phrase"
	"github.com/icp/icp/ui/internal/session"
	"github.com/icp/icp/ui/internal/task"
	"github.com/icp/icp/ui/internal/widget"
)

const programsStop = "Running programs that are no longer permitted stop at once, essential ones apart."

// A programFilter selects the running programs that a change may stop. The zero filter selects all.
type programFilter struct {
	path  string   // optional: those at or below it
	users []string // optional: those of these users
}

func (filter programFilter) covers(user, path string) bool {
	return (filter.users == nil || names.Has(filter.users, user)) &&
		(filter.path == "" || strings.HasPrefix(names.Key(path)+"/", names.Key(filter.path)+"/"))
}

// stopWarning is a form's SaveWarning for the fields that decide who may launch what.
// It returns nil while those fields are unchanged.
func stopWarning(s *session.Session, filter programFilter, deciding ...*widget.Field) task.Task[string] {
	if !slices.ContainsFunc(deciding, (*widget.Field).Changed) {
		return nil
	}
	if !s.May(api.RightUsers) {
		return fixedText(programsStop)
	}
	return task.Convert(liveSessions(), func(sessions []api.LiveSession) string {
		var running []string
		for _, ls := range sessions {
			for _, path := range ls.Running {
				if filter.covers(ls.User, path) {
					running = append(running, path+" ("+ls.User+")")
				}
			}
		}
		slices.Sort(running)
		return phrase.If(running != nil, programsStop+" It may affect "+phrase.List(slices.Compact(running))+".")
	})
}

func fixedText(text string) task.Task[string] {
	return func(context.Context, api.Client) (string, error) { return text, nil }
}

// ownAccountNote begins a question's explanation, if the user is about to act on themselves.
func ownAccountNote(s *session.Session, users ...string) string {
	return phrase.If(names.Has(users, s.Info.User), s.Info.User+" is your own account. ")
}
