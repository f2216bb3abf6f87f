package ui

import (
	"context"
	"time"

	"github.com/icp/icp/internal/text/when"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/launcher"
	"github.com/icp/icp/ui/internal/operator"
	"github.com/icp/icp/ui/internal/phrase"
	"github.com/icp/icp/ui/internal/session"
	"github.com/icp/icp/ui/internal/task"
	"github.com/icp/icp/ui/internal/widget"
)

// A userSession is the root model's side of a session: it watches the login
// session at the ISM, and it is the operator.Panel of the user's workspace.
type userSession struct {
	*session.Session
	model     *model
	workspace *operator.Workspace

	unwatch  context.CancelFunc
	active   bool      // there was input that the ISM has not heard of
	reported time.Time // when it last heard of any
}

func (m *model) newUserSession() *userSession {
	s := &userSession{Session: session.New(m.loop, m.plant.Conn, m.locale), model: m, unwatch: func() {}}
	s.workspace = operator.NewWorkspace(s.Session, s, m.start, entries(s.Session, m.plant.Launcher))
	return s
}

func (s *userSession) Size() launcher.Size {
	return launcher.Size{Width: s.model.width, Height: s.model.height}
}

func (s *userSession) Lock()         { s.model.lock() }
func (s *userSession) Reconnect()    { s.model.reconnect() }
func (s *userSession) AskToSignOut() { s.confirmSignOut(func() {}) }

// watch follows the login session from now on, in place of any earlier watch.
func (s *userSession) watch() {
	s.unwatch()
	ctx, cancel := context.WithCancel(s.Loop.Ctx)
	s.unwatch = cancel
	s.poll(ctx, "", 0)
}

func (s *userSession) poll(ctx context.Context, stamp string, pause time.Duration) {
	client, req := s.Client, api.WatchRequest{Since: stamp, Locale: s.Locale, Active: s.active}
	if s.active {
		s.active, s.reported = false, time.Now()
	}
	s.Loop.Spawn(func() widget.TaskResult {
		select {
		case <-time.After(pause):
		case <-ctx.Done():
		}
		reply, err := api.Watch.Call(ctx, client, req)
		zone := zoneOf(reply.Session)
		return func() {
			switch {
			case ctx.Err() != nil:
			case api.Is(err, api.NotSignedIn):
				s.end(err.Error())
			case err != nil:
				s.Disconnected, s.active = true, s.active || req.Active
				s.poll(ctx, "", min(2*pause+250*time.Millisecond, 2*time.Second))
			case reply.Ended != "":
				s.end(reply.Ended)
			default:
				if back := reply.Session == nil || reply.Session.Offline == nil; !back {
					s.Disconnected = false
				} else if s.Disconnected || s.WorksOffline() {
					s.Disconnected = false
					s.Say("Connected again.")
				}
				if reply.Session != nil && reply.Stamp != stamp {
					if !reply.Session.Locked {
						s.workspace.SetPrompts(reply.Prompts)
					}
					s.update(*reply.Session, reply.Menu, zone)
				}
				s.poll(ctx, reply.Stamp, 0)
			}
		}
	})
}

// zoneOf reads the time zone database, which is I/O.
func zoneOf(info *api.Session) *time.Location {
	if info == nil {
		return time.Local
	}
	return when.Zone(info.Timezone)
}

// noteActivity has the next watch tell the ISM that the user is there, and
// starts that watch early if the session would otherwise near its idle limit.
func (s *userSession) noteActivity() {
	if s.Client.Token == "" || !s.Live() {
		return
	}
	s.active = true
	if idle := s.idleLimit(); idle > 0 && time.Since(s.reported) > idle/4 && !s.Disconnected {
		s.watch()
	}
}

func (s *userSession) idleLimit() time.Duration {
	return time.Duration(s.Info.IdleSeconds) * time.Second
}

// update stores the login session as the ISM now has it, and shows the changes.
func (s *userSession) update(info api.Session, items []api.MenuItem, zone *time.Location) {
	before := s.Info
	s.Info, s.Zone = info, zone
	if info.Locked {
		if s.InFront() {
			s.model.showSignIn(lockedNote)
		}
		return
	}
	s.workspace.Update(before, items)
	s.model.lockIfIdle()
}

// end handles a login session that the ISM has ended. The launcher stops the
// programs, except essential ones. Those stay here until their user signs in again.
func (s *userSession) end(why string) {
	s.unwatch()
	s.Ended, s.Disconnected = why, false
	s.workspace.ForgetPrompts()
	s.workspace.ShowMenu()
	if s.InFront() {
		s.model.showSignIn("")
		s.model.anonymous.Warn("You were signed out of your session: " + phrase.Sentence(why) +
			phrase.If(s.workspace.RunsEssential(), " An essential program runs on, until you can sign in and return to it."))
	}
}

// Reload reads the session and the menu now, where the next key depends on them.
func (s *userSession) Reload() {
	widget.Fetch(s.Stack, task.Call(api.Watch, api.WatchRequest{Locale: s.Locale}), func(reply api.WatchReply) {
		if reply.Session != nil && s.Ended == "" {
			s.update(*reply.Session, reply.Menu, s.Zone)
		}
	})
}

func (s *userSession) Rewatch() {
	if s.Live() {
		s.watch()
	}
}
