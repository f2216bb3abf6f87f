package ui

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/icp/icp/ism/api"
)

func liveSessions() task[[]api.LiveSession] {
	return everything(func(p api.Page) task[api.List[api.LiveSession]] { return ask(api.SessionList, p) })
}

func sessionsList(s *seat) *list[api.LiveSession] {
	l := &list[api.LiveSession]{
		seat: s, name: "Login sessions", noun: "session", about: "Who is signed in now, or still has a program running.",
		load: liveSessions(), live: true,
		columns: []column{{"User", 15}, {"Running", 22}, {"Where", 15}, {"Since", 18}, {"State", 8}},
		id:      func(ls api.LiveSession) string { return ls.ID },
		cells: func(ls api.LiveSession) []string {
			state := cmp.Or(only(ls.ID == s.session.ID, "yours"), only(ls.Ended != "", "ended"), only(ls.Locked, "locked"))
			return []string{ls.User, strings.Join(ls.Running, ", "), cmp.Or(ls.Station, ls.IP), s.clock(ls.Started), state}
		},
		detail: func(ls api.LiveSession) []fact {
			return []fact{
				heading(ls.User), {}, labelled("Running", ls.Running...), labelled("Roles", ls.Roles...), labelled("Last active", s.clock(ls.LastActive)),
				labelled("Where", strings.TrimSpace(ls.Station+" "+ls.IP)), labelled("Session", ls.ID),
			}
		},
	}
	l.actions = []action[api.LiveSession]{{keys: "d delete", help: "end it", many: func(sessions []api.LiveSession) {
		who := several(each(sessions, func(ls api.LiveSession) string { return ls.User }))
		what := "the session" + only(len(sessions) > 1, "s") + " of " + who
		own := slices.ContainsFunc(sessions, func(ls api.LiveSession) bool { return ls.ID == s.session.ID })
		s.confirm("End "+what+"?", only(own, "That ends the session that you are using. ")+"Their programs stop, essential ones apart. They can sign in again; to bar that, lock the user.",
			"end it", func() { l.change(endSessions(sessions, s.session.ID), "Ended "+what+".") })
	}}}
	return l
}

// endSessions ends the caller's own last, since it could end no more after that.
func endSessions(sessions []api.LiveSession, own string) job {
	ids := each(sessions, func(ls api.LiveSession) string { return ls.ID })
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
