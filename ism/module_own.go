package ism

import (
	"cmp"
	"slices"
	"strings"

	"github.com/icp/icp/internal/outbound/module"
	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/internal/text/plain"
	"github.com/icp/icp/ism/api"
)

// Handlers for a module itself, and for the programs of its application.

const maxEventBytes = 64 << 10 // of the fields that a module or a program gives

// byCredential reports whether a call claims to be a module's, and not a launch's.
func (r *request) byCredential() bool {
	return r.op.Needs[0] == api.OwnModule && strings.HasPrefix(r.Token, credentialPrefix)
}

// admitModule resolves a credential. It stands for no user.
func (c *call) admitModule() error {
	id := strings.TrimPrefix(ticketID(c.Token), credentialPrefix)
	app := c.moduleByID(id)
	if app == nil || !mailboxOf(c.records, id).Credential.admits(c.Token) {
		return api.Errorf(api.NotSignedIn, "the module's credential is wrong, or was replaced").
			WithHint("An administrator can issue another with `icp module credential APP`.")
	}
	c.entry.Path, c.credited = app.Name, app
	return nil
}

// ownModule returns the module that is calling, or whose program is.
func (c *call) ownModule() (*api.App, error) {
	app := cmp.Or(c.credited, orZero(c.launched).App)
	if app.Module == "" {
		return nil, api.Errorf(api.Denied, "%s has no module, which %s needs", app.Name, c.Op).WithHint("An administrator can set its module in apps.toml.")
	}
	return app, nil
}

func (c *call) isLoggedIn(req api.LoggedInRequest) (reply api.LoggedInReply, _ error) {
	if _, err := c.ownModule(); err != nil {
		return reply, err
	}
	a := c.users.get(strings.TrimSpace(req.User))
	if a == nil {
		return reply, nil
	}
	sessions := sessionTable.all(c.records)
	if req.Session != "" {
		sessions = slices.Values([]*session{cmp.Or(sessionTable.get(c.records, req.Session), &session{})})
	}
	for s := range sessions {
		// A session that is as good as over may not have been tidied away yet.
		lapsed := !c.now.Before(c.idlesAt(s)) || !c.now.Before(c.agesAt(s))
		if s.UserID != a.ID || s.Panel && c.gone(s.presence) || !s.Panel && lapsed {
			continue
		}
		if who, over := c.resolve(s); over == "" {
			if reply = (api.LoggedInReply{LoggedIn: true, Locked: c.lockedBy(who) != ""}); !reply.Locked {
				break
			}
		}
	}
	return reply, nil
}

func checkFields(fields api.Fields) *api.Error {
	size, seen := 0, map[string]bool{}
	for name, value := range fields {
		if size += len(name) + len(value); name == "" || seen[strings.ToLower(name)] {
			return api.Errorf(api.Invalid, "the field %.40q has no name, or is given twice", name).At("fields")
		}
		seen[strings.ToLower(name)] = true
	}
	if len(fields) > module.MaxFields || size > maxEventBytes {
		return api.Errorf(api.Invalid, "an event holds at most %d fields and %d KiB", module.MaxFields, maxEventBytes>>10).At("fields")
	}
	return nil
}

// raise is recorded before anything is sent. The fields, which may be anything, are not.
func (r *request) raise(req api.RaiseRequest) ([]api.ModuleAnswer, error) {
	if err := r.view((*call).spendRaise); err != nil {
		return nil, err
	}
	var questions []question
	err := r.update(func(c *call) (err error) {
		questions, err = c.raised(req)
		return err
	})
	if err != nil {
		return nil, err
	}
	answers := []api.ModuleAnswer{}
	for i, a := range askAll(r.ctx, questions) {
		answers = append(answers, api.ModuleAnswer{Module: questions[i].receiver, Objects: append([]api.Fields{}, a.objects...)})
		if a.err != nil {
			answers[i].Unavailable = a.err.Error()
		}
	}
	return answers, nil
}

// spendRaise gives a credential the allowance of a launch.
func (c *call) spendRaise() error {
	if c.credited != nil {
		c.running, c.launched = &launch{ticket: ticket{ID: ticketID(c.Token)}}, c.policy.Node(c.credited.Name)
	}
	return c.spendRecord()
}

func (c *call) raised(req api.RaiseRequest) (questions []question, _ error) {
	sender, err := c.ownModule()
	if err != nil {
		return nil, err
	}
	c.detail["event"] = plain.Clip(req.Event, names.MaxLength)
	name, fault := names.Plain("event", req.Event)
	if fault == nil && module.TypeOf(names.Key(name)) != module.TypeRaised {
		fault = api.Errorf(api.Denied, "only the ISM sends %s", name).WithHint("Give the event a name of your own.")
	}
	if fault != nil {
		return nil, fault.At("event")
	}
	if fault := checkFields(req.Fields); fault != nil {
		return nil, fault
	}
	var receivers []*api.App
	if len(req.To) == 0 {
		receivers = slices.DeleteFunc(c.moduleApps(), func(app *api.App) bool { return app.ID == sender.ID })
	}
	for _, to := range req.To {
		app, fault := c.moduleNamed(to)
		if fault != nil {
			return nil, fault.At("to")
		}
		if !slices.Contains(receivers, app) {
			receivers = append(receivers, app)
		}
	}
	from, parties, to := partyOf(sender), []module.Party{}, []string{}
	if c.account != nil {
		from.User = c.account.Name
	}
	for _, app := range receivers {
		parties, to = append(parties, partyOf(app)), append(to, app.Name)
	}
	for _, app := range receivers {
		q := c.question(from, app, name, req.Fields)
		q.event.Receivers = parties
		questions = append(questions, q)
	}
	c.detail["to"] = to
	return questions, nil
}

func (r *request) askTable(req api.ContentRequest) (api.CanReply, error) {
	return r.askContent(module.ActionToTable, "Table", req)
}

func (r *request) askFile(req api.ContentRequest) (api.CanReply, error) {
	return r.askContent(module.ActionToFile, "File", req)
}

// askContent leaves a decision to the launch's own module. Any trouble with that is a no.
func (r *request) askContent(event, kind string, req api.ContentRequest) (reply api.CanReply, _ error) {
	err := r.view(func(c *call) error {
		app, err := c.ownModule()
		if err != nil {
			return err
		}
		if req.Action == "" || req.Name == "" || len(req.Action) > api.MaxLogAction || len(req.Name) > api.MaxLogObject {
			return api.Errorf(api.Invalid, "the question needs an action of up to %d bytes and a name of up to %d", api.MaxLogAction, api.MaxLogObject)
		}
		if fault := checkFields(req.Fields); fault != nil {
			return fault
		}
		// The program's own fields are set apart, so that none can pass for the ISM's.
		fields := api.Fields{"Action": req.Action, kind: req.Name, "Function": orZero(c.launched.Function).Path}
		for name, value := range req.Fields {
			fields["Data."+name] = value
		}
		a, err := c.hear(app, c.subject, event, fields)
		if err != nil {
			return err
		}
		allow, reason, unreadable := module.Verdict(a.objects)
		if down := cmp.Or(a.err, module.Unreadable(unreadable)); down != nil {
			reason = errModuleDown(api.Denied, app, down).Message
		}
		reply = api.CanReply{Allow: allow, Reason: cmp.Or(reason, "the module of "+app.Name+" says so")}
		return nil
	})
	if err == nil && !reply.Allow {
		r.detail["action"], r.detail[strings.ToLower(kind)], r.detail["reason"] = req.Action, req.Name, reply.Reason
		r.recordDenial()
	}
	return reply, err
}
