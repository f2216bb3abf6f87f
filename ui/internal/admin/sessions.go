package admin

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ui/internal/phrase"
	"github.com/icp/icp/ui/internal/session"
	"github.com/icp/icp/ui/internal/task"
	"github.com/icp/icp/ui/internal/widget"
)

func liveSessions() task.Task[[]api.LiveSession] {
	return task.AllPages(func(p api.Page) task.Task[api.List[api.LiveSession]] { return task.Call(api.SessionList, p) })
}

// LoginSessions lists who is signed in, and can end their sessions.
func LoginSessions(s *session.Session) *widget.List[api.LiveSession] {
	l := &widget.List[api.LiveSession]{
		Stack: s.Stack, Name: "Login sessions", Noun: "session", About: "Who is signed in now, or still has a program running.",
		Load: liveSessions(), Live: true,
		Columns: []widget.Column{{Title: "User", Width: 15}, {Title: "Running", Width: 22}, {Title: "Where", Width: 15}, {Title: "Since", Width: 18}, {Title: "State", Width: 8}},
		ID:      func(ls api.LiveSession) string { return ls.ID },
		Cells: func(ls api.LiveSession) []string {
			state := cmp.Or(phrase.If(ls.ID == s.Info.ID, "yours"), phrase.If(ls.Ended != "", "ended"), phrase.If(ls.Locked, "locked"))
			return []string{ls.User, strings.Join(ls.Running, ", "), cmp.Or(ls.Station, ls.IP), s.FormatTime(ls.Started), state}
		},
		Detail: func(ls api.LiveSession) []widget.Block {
			return []widget.Block{
				widget.Heading(ls.User), {}, widget.Labelled("Running", ls.Running...), widget.Labelled("Roles", ls.Roles...), widget.Labelled("Last active", s.FormatTime(ls.LastActive)),
				widget.Labelled("Where", strings.TrimSpace(ls.Station+" "+ls.IP)), widget.Labelled("Session", ls.ID),
			}
		},
	}
	l.Actions = []widget.Action[api.LiveSession]{{Keys: "d delete", Help: "end it", Many: func(sessions []api.LiveSession) {
		who := phrase.List(widget.Map(sessions, func(ls api.LiveSession) string { return ls.User }))
		what := "the session" + phrase.If(len(sessions) > 1, "s") + " of " + who
		own := slices.ContainsFunc(sessions, func(ls api.LiveSession) bool { return ls.ID == s.Info.ID })
		s.Confirm("End "+what+"?", phrase.If(own, "That ends the session that you are using. ")+"Their programs stop, essential ones apart. They can sign in again; to bar that, lock the user.",
			"end it", func() { l.Change(endSessions(sessions, s.Info.ID), "Ended "+what+".") })
	}}}
	return l
}

// endSessions ends the caller's own session last, because the caller can end no other after that.
func endSessions(sessions []api.LiveSession, own string) task.Job {
	ids := widget.Map(sessions, func(ls api.LiveSession) string { return ls.ID })
	if i := slices.Index(ids, own); i >= 0 {
		ids = append(slices.Delete(ids, i, i+1), own)
	}
	return func(ctx context.Context, c api.Client) (none api.None, _ error) {
		for _, id := range ids {
			if _, err := api.SessionEnd.Call(ctx, c, api.SessionRef{ID: id}); err != nil && !api.Is(err, api.NotFound) {
				return none, err
			}
		}
		return none, nil
	}
}
