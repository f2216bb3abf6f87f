package ui

import (
	"context"
	"time"

	"github.com/icp/icp/internal/text/when"
	"github.com/icp/icp/ism/api"
)

// A seat is one person's place at the panel. It outlasts a lock, and even its
// login session while programs of theirs still run.
type seat struct {
	panel   *model
	client  api.Client
	session api.Session
	zone    *time.Location // the plant's
	ended   string         // why the ISM has ended the login session, if it has
	leaving bool           // its user has signed out, and the programs are winding up

	stack    []screen
	status   fact
	menu     *menu
	programs []*program
	prompts  prompts

	busy, awaited int // tasks under way, and those of them that input waits for

	unwatch  context.CancelFunc
	offline  bool
	active   bool      // there was input that the ISM has not heard of
	reported time.Time // when it last heard of any
}

func (m *model) newSeat() *seat {
	return &seat{panel: m, client: api.Client{Conn: m.plant.Conn}, zone: time.Local, unwatch: func() {}}
}

// watch follows the login session from now on, in place of any earlier watch.
func (s *seat) watch() {
	s.unwatch()
	ctx, cancel := context.WithCancel(s.panel.ctx)
	s.unwatch = cancel
	s.poll(ctx, "", 0)
}

func (s *seat) poll(ctx context.Context, stamp string, pause time.Duration) {
	client, req := s.client, api.WatchRequest{Since: stamp, Locale: s.panel.locale, Active: s.active}
	if s.active {
		s.active, s.reported = false, time.Now()
	}
	s.panel.spawn(func() sequel {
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
				s.offline, s.active = true, s.active || req.Active
				s.poll(ctx, "", min(2*pause+250*time.Millisecond, 2*time.Second))
			case reply.Ended != "":
				s.end(reply.Ended)
			default:
				if back := reply.Session == nil || reply.Session.Offline == nil; !back {
					s.offline = false
				} else if s.offline || s.worksOffline() {
					s.offline = false
					s.say("Connected again.")
				}
				if reply.Session != nil && reply.Stamp != stamp {
					if !reply.Session.Locked {
						s.takePrompts(reply.Prompts)
					}
					s.follow(*reply.Session, reply.Menu, zone)
				}
				s.poll(ctx, reply.Stamp, 0)
			}
		}
	})
}

// zoneOf reads the time zone database, which is I/O.
func zoneOf(session *api.Session) *time.Location {
	if session == nil {
		return time.Local
	}
	return when.Zone(session.Timezone)
}

// noteActivity has the next watch tell the ISM that the user is there, and
// starts that watch early if the session would otherwise near its idle limit.
func (s *seat) noteActivity() {
	if s.client.Token == "" || s.ended != "" || s.leaving {
		return
	}
	s.active = true
	if idle := s.idleLimit(); idle > 0 && time.Since(s.reported) > idle/4 && !s.offline {
		s.watch()
	}
}

func (s *seat) idleLimit() time.Duration { return time.Duration(s.session.IdleSeconds) * time.Second }

// follow takes in the session and the menu as the ISM now has them.
func (s *seat) follow(session api.Session, items []api.MenuItem, zone *time.Location) {
	before := s.session
	s.session, s.zone = session, zone
	if session.Locked {
		if s.inFront() {
			s.panel.showSignIn(lockedNote)
		}
		return
	}
	if before.Emergency != nil && session.Emergency == nil {
		s.warn("Your emergency access as " + before.Emergency.Role + " has ended.")
	}
	s.menu.follow(items)
	s.demand(before)
	s.panel.lockIfIdle()
}

// end takes note that the ISM has ended the login session. The launcher stops
// the programs, essential ones apart, and those wait here for their user.
func (s *seat) end(why string) {
	s.unwatch()
	s.prompts = prompts{}
	s.ended, s.offline, s.stack = why, false, []screen{s.menu}
	if s.inFront() {
		s.panel.showSignIn("")
		s.panel.lobby.warn("You were signed out of your session: " + sentence(why) +
			only(s.runsEssential(), " An essential program runs on, until you can sign in and return to it."))
	}
}

// catchUp reads the session and the menu now, where the next key depends on them.
func (s *seat) catchUp() {
	fetch(s, ask(api.Watch, api.WatchRequest{Locale: s.panel.locale}), func(reply api.WatchReply) {
		if reply.Session != nil && s.ended == "" {
			s.follow(*reply.Session, reply.Menu, s.zone)
		}
	})
}

func (s *seat) rewatch() {
	if s.ended == "" && !s.leaving {
		s.watch()
	}
}
