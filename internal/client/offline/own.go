package offline

import (
	"encoding/json"
	"slices"
	"time"

	"github.com/icp/icp/ism/api"
)

// The offline answers to the operations on one's own login session.

func (x *exchange) welcome(api.None) (reply api.WelcomeReply, _ error) {
	err := x.conn.transact(func(t *transaction) error {
		if len(t.CachedUsers) == 0 {
			return x.outage
		}
		reply = api.WelcomeReply{Notice: t.Terms.Notice, Station: t.Terms.Station, Offline: true}
		return nil
	})
	return reply, err
}

func (x *exchange) whoami(api.None) (s api.Session, _ error) {
	err := x.conn.transact(func(t *transaction) error {
		who, err := x.callerOf(t)
		if err == nil {
			s = t.describe(who)
		}
		return err
	})
	return s, err
}

func (x *exchange) menu(req api.MenuRequest) (menu api.List[api.MenuItem], _ error) {
	err := x.withCaller(func(t *transaction, who caller) error {
		menu.Items = t.menuOf(who, req.Locale)
		return nil
	})
	return menu, err
}

func (t *transaction) menuOf(who caller, locale string) []api.MenuItem {
	return slices.DeleteFunc(who.subject.Menu(t.facts(), locale), func(item api.MenuItem) bool { return !item.Essential })
}

func (x *exchange) activate(req api.ActivateRequest) (s api.Session, _ error) {
	err := x.withCaller(func(t *transaction, who caller) error {
		if err := t.checkSpareRoom(); err != nil {
			return err
		}
		r := t.newRecord(who.session, api.Activate.Name)
		if refusal := t.chooseRoles(&who, req.Roles, digest(x.token)); refusal != nil {
			return t.refuse(r, refusal)
		}
		r.Detail.Roles, s = who.subject.Active(), t.describe(who)
		t.record(r)
		return nil
	})
	return s, err
}

// chooseRoles keeps a role active while a program runs on it, as the ISM does.
func (t *transaction) chooseRoles(who *caller, roles []string, session string) *api.Error {
	chosen, err := who.subject.Choose(roles)
	if err != nil {
		return err
	}
	for l := range t.launchesOf(session) {
		if t.revoked(l, who.cache, who.Roles) == "" && t.revoked(l, who.cache, chosen) != "" {
			return api.NewError(api.Denied, "sessions.running_program_needs_role",
				"%s is running, and needs a role that would no longer be active", l.Path).
				WithHint("Stop it first.").At("roles")
		}
	}
	who.Roles = chosen
	who.subject, who.contested = who.cache.policy.Subject(&who.cache.User, t.now).InSession(chosen)
	return nil
}

func (x *exchange) lock(api.None) (api.None, error) {
	return api.None{}, x.conn.transact(func(t *transaction) error {
		who, err := x.callerOf(t)
		if err != nil || who.Key == nil {
			return err
		}
		t.record(t.newRecord(who.session, api.SessionLock.Name))
		t.lockSession(who.session)
		return nil
	})
}

func (x *exchange) logout(api.None) (api.None, error) {
	return api.None{}, x.conn.transact(func(t *transaction) error {
		who, err := x.callerOf(t)
		if err != nil {
			return err
		}
		// Even if nothing was done offline, the ISM must learn of the sign-out.
		if r := t.newRecord(who.session, api.Logout.Name); who.Recorded == "" {
			r.Detail.How = "signed out"
			t.record(r)
		}
		t.signOut(who.session, digest(x.token))
		return nil
	})
}

const (
	longestWatch = 25 * time.Second
	lookEvery    = 250 * time.Millisecond // other processes change the state too
)

func (x *exchange) watch(req api.WatchRequest) (reply api.WatchReply, _ error) {
	phase, outage := x.conn.link.state()
	if !x.ofLaunch && (outage == nil) != (x.outage == nil) {
		return reply, errAgain
	}
	for giveUp := time.Now().Add(longestWatch); ; req.Active = false {
		err := x.conn.transact(func(t *transaction) (err error) {
			if x.ofLaunch {
				reply, err = x.watchLaunch(t)
			} else {
				reply, err = x.watchSession(t, req)
			}
			return err
		})
		seen, _ := json.Marshal(reply) // plain data
		reply.Stamp = digest(string(seen))
		if err != nil || reply.Stamp != req.Since || time.Now().After(giveUp) {
			return reply, err
		}
		select {
		case <-time.After(lookEvery):
		case <-phase.Done():
			return reply, errAgain
		case <-x.ctx.Done():
			return reply, x.ctx.Err()
		}
	}
}

func (x *exchange) watchSession(t *transaction, req api.WatchRequest) (reply api.WatchReply, _ error) {
	who, err := x.callerOf(t)
	if who.ended != "" {
		return api.WatchReply{Ended: who.ended}, nil
	} else if err != nil {
		return reply, err
	}
	t.touch(who.session, req.Active)
	reply.Session = new(t.describe(who))
	reply.Session.Offline.Reconnected = x.outage == nil
	if who.subject != nil {
		reply.Menu, reply.Prompts = t.menuOf(who, req.Locale), t.promptsOf(who.UserID, "")
	}
	return reply, nil
}
