package modules

import (
	"cmp"
	"slices"
	"strings"

	"github.com/icp/icp/internal/outbound/module"
	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/internal/text/plain"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/gate"
	"github.com/icp/icp/ism/internal/nilsafe"
	"github.com/icp/icp/ism/internal/sessions"
	"github.com/icp/icp/ism/internal/ticket"
)

// This file has the operations for a module itself, and for the programs of its application.

const maxEventBytes = 64 << 10 // of the fields that a module or a program gives

// Admit resolves a module's credential. It stands for no user.
func Admit(r *gate.Read) (gate.Caller, error) {
	app := moduleByID(r, strings.TrimPrefix(ticket.IDOf(r.Token()), ticket.ModulePrefix))
	if app != nil {
		if credential := mailboxOf(r, app).Credential; credential.Admits(r.Token()) {
			r.Entry.Path = app.Name
			return gate.Caller{Credential: credential, Node: r.Policy.Node(app.Name)}, nil
		}
	}
	return gate.Caller{}, api.NewError(api.NotSignedIn, "modules.module_credential_wrong", "the module's credential is wrong, or was replaced").
		WithHint("An administrator can issue another with `icp module credential APP`.")
}

// ownModule returns the module that is calling, or whose program is.
func ownModule(r *gate.Read) (*api.App, error) {
	app := r.Caller.Node.App
	if app.Module == "" {
		return nil, api.NewError(api.Denied, "modules.no_module_needs", "%s has no module, which %s needs", app.Name, r.Op().Name).
			WithHint("An administrator can set its module in apps.toml.")
	}
	return app, nil
}

func isLoggedIn(r *gate.Read, req api.LoggedInRequest) (reply api.LoggedInReply, _ error) {
	if _, err := ownModule(r); err != nil {
		return reply, err
	}
	a := r.Users.Get(strings.TrimSpace(req.User))
	if a == nil {
		return reply, nil
	}
	candidates := sessions.All(r)
	if req.Session != "" {
		candidates = slices.Values([]*sessions.Session{cmp.Or(sessions.Get(r, req.Session), &sessions.Session{})})
	}
	for s := range candidates {
		// An abandoned session may not have been ended yet.
		if s.UserID != a.ID || sessions.Abandoned(r, s) {
			continue
		}
		if who, over := sessions.Resolve(r, s); over.IsZero() {
			reply = api.LoggedInReply{LoggedIn: true, Locked: !sessions.LockedBy(r, who).IsZero()}
			if !reply.Locked {
				break
			}
		}
	}
	return reply, nil
}

func checkFields(fields api.Fields) *api.Error {
	size, seen := 0, map[string]bool{}
	for name, value := range fields {
		size += len(name) + len(value)
		if name == "" || seen[strings.ToLower(name)] {
			return api.NewError(api.Invalid, "modules.field_no_name", "the field %.40q has no name, or is given twice", name).At("fields")
		}
		seen[strings.ToLower(name)] = true
	}
	if len(fields) > module.MaxFields || size > maxEventBytes {
		return api.NewError(api.Invalid, "modules.event_holds_most_fields_kib",
			"an event holds at most %d fields and %d KiB", module.MaxFields, maxEventBytes>>10).At("fields")
	}
	return nil
}

// raise is recorded before anything is sent. The fields, which may be anything, are not.
func (sub *Subject) raise(c *gate.Call, req api.RaiseRequest) ([]api.ModuleAnswer, error) {
	if err := c.View((*gate.Read).SpendRecord); err != nil {
		return nil, err
	}
	var questions []question
	err := c.Update(func(w *gate.Write) (err error) {
		questions, err = sub.questionsFor(w.Read, req)
		return err
	})
	if err != nil {
		return nil, err
	}
	answers := []api.ModuleAnswer{}
	for i, a := range askAll(c.Context(), questions) {
		answers = append(answers, api.ModuleAnswer{Module: questions[i].receiver, Objects: append([]api.Fields{}, a.objects...)})
		if a.err != nil {
			answers[i].Unavailable = a.err.Error()
		}
	}
	return answers, nil
}

func (sub *Subject) questionsFor(r *gate.Read, req api.RaiseRequest) (questions []question, _ error) {
	sender, err := ownModule(r)
	if err != nil {
		return nil, err
	}
	r.Detail["event"] = plain.Clip(req.Event, names.MaxLength)
	name, fault := names.Plain("event", req.Event)
	if fault == nil && module.TypeOf(names.Key(name)) != module.TypeRaised {
		fault = api.NewError(api.Denied, "modules.only_ism_sends", "only the ISM sends %s", name).WithHint("Give the event a name of your own.")
	}
	if fault != nil {
		return nil, fault.At("event")
	}
	if fault := checkFields(req.Fields); fault != nil {
		return nil, fault
	}
	var receivers []*api.App
	if len(req.To) == 0 {
		receivers = slices.DeleteFunc(moduleApps(r), func(app *api.App) bool { return app.ID == sender.ID })
	}
	for _, to := range req.To {
		app, fault := moduleNamed(r, to)
		if fault != nil {
			return nil, fault.At("to")
		}
		if !slices.Contains(receivers, app) {
			receivers = append(receivers, app)
		}
	}
	from, parties, to := partyOf(sender), []module.Party{}, []string{}
	if r.Caller.Account != nil {
		from.User = r.Caller.Account.Name
	}
	for _, app := range receivers {
		parties, to = append(parties, partyOf(app)), append(to, app.Name)
	}
	for _, app := range receivers {
		q := sub.newQuestion(r, from, app, name, req.Fields)
		q.event.Receivers = parties
		questions = append(questions, q)
	}
	r.Detail["to"] = to
	return questions, nil
}

func (sub *Subject) askTable(r *gate.Read, req api.ContentRequest) (api.CanReply, error) {
	return sub.askContent(r, module.ActionToTable, "Table", req)
}

func (sub *Subject) askFile(r *gate.Read, req api.ContentRequest) (api.CanReply, error) {
	return sub.askContent(r, module.ActionToFile, "File", req)
}

// askContent leaves a decision to the launch's own module. Any trouble with that is a no.
func (sub *Subject) askContent(r *gate.Read, event, kind string, req api.ContentRequest) (reply api.CanReply, _ error) {
	app, err := ownModule(r)
	if err != nil {
		return reply, err
	}
	if req.Action == "" || req.Name == "" || len(req.Action) > api.MaxLogAction || len(req.Name) > api.MaxLogObject {
		return reply, api.NewError(api.Invalid, "modules.question_needs_action_up_bytes",
			"the question needs an action of up to %d bytes and a name of up to %d", api.MaxLogAction, api.MaxLogObject)
	}
	if fault := checkFields(req.Fields); fault != nil {
		return reply, fault
	}
	// The program's own fields get a prefix, so that none can be taken for the ISM's.
	fields := api.Fields{"Action": req.Action, kind: req.Name, "Function": nilsafe.Value(r.Caller.Node.Function).Path}
	for name, value := range req.Fields {
		fields["Data."+name] = value
	}
	a, err := sub.askAbout(r, app, r.Caller.Access, event, fields)
	if err != nil {
		return reply, err
	}
	allow, reason, unreadable := module.Verdict(a.objects)
	if down := cmp.Or(a.err, module.Unreadable(unreadable)); down != nil {
		reason = errModuleDown(api.Denied, app, down).Message
	}
	reply = api.CanReply{Allow: allow, Reason: cmp.Or(reason, "the module of "+app.Name+" says so")}
	if !reply.Allow {
		r.Detail["action"], r.Detail[strings.ToLower(kind)], r.Detail["reason"] = req.Action, req.Name, reply.Reason
		r.RecordDenial()
	}
	return reply, nil
}
