package modules

import (
	"context"
	"fmt"
	"maps"
	"strings"
	"sync"
	"time"

	"github.com/icp/icp/internal/outbound/module"
	"github.com/icp/icp/internal/policy"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/gate"
)

// askTimeout is how long a module has to answer a question.
const askTimeout = 3 * time.Second

func (sub *Subject) client(from, to module.Party) module.Client {
	key := [2]string{from.ID, to.ID}
	client, known := sub.clients.Load(key)
	if !known {
		client, _ = sub.clients.LoadOrStore(key, module.NewClient())
	}
	return client.(module.Client)
}

// nextEventID counts in microseconds, so that it also grows across a restore.
func nextEventID(last int64, now time.Time) int64 { return max(last+1, now.UnixMicro()) }

func partyOf(app *api.App) module.Party { return module.Party{Name: app.Name, ID: app.ID} }

// A question is an event with all that it takes to send it after the transaction.
type question struct {
	receiver string
	client   module.Client
	to       module.Endpoint
	event    module.Event
}

func endpointOf(r *gate.Read, app *api.App) module.Endpoint {
	return module.Endpoint{URL: app.Module, Format: app.ModuleFormat, Sign: eventSigner(r, app)}
}

func (sub *Subject) newQuestion(r *gate.Read, from module.Party, app *api.App, name string, fields api.Fields) question {

	id := sub.lastID.Load()
	for !sub.lastID.CompareAndSwap(id, nextEventID(id, r.Now)) {
		id = sub.lastID.Load()
	}
	return question{app.Name, sub.client(from, partyOf(app)), endpointOf(r, app), module.Event{
		Name: name, ID: nextEventID(id, r.Now), Sender: from, Receivers: []module.Party{partyOf(app)}, Raised: r.Now, Fields: fields,
	}}
}

// fingerprint is the same for two questions that must get the same answer.
func (q question) fingerprint() string {
	return fmt.Sprintf("%q %q %q %q", q.to.URL, q.event.Receivers, q.event.Name, q.event.Fields)
}

// An answer is a module's objects, or why it is unavailable.
type answer struct {
	fingerprint string
	objects     []api.Fields
	err         error
}

func (q question) ask(ctx context.Context) *answer {
	objects, err := q.client.Ask(ctx, q.to, q.event, askTimeout)
	return &answer{q.fingerprint(), objects, err}
}

// askAll takes as long as the slowest module, and no longer than askTimeout.
func askAll(ctx context.Context, questions []question) []*answer {
	answers := make([]*answer, len(questions))
	var asking sync.WaitGroup
	for i, q := range questions {
		asking.Go(func() { answers[i] = q.ask(ctx) })
	}
	asking.Wait()
	return answers
}

// moduleQuery is the gate's name for waiting on modules. A call does that once at most.
const moduleQuery gate.SlowWork[*answer] = "modules"

// askAbout returns a module's answer to a question about a user. The first time, it returns an error
// that the handler must return. The gate then asks the module, and serves the call again.
func (sub *Subject) askAbout(r *gate.Read, app *api.App, s *policy.Subject, name string, fields api.Fields) (*answer, error) {
	maps.Copy(fields, fieldsOfSubject(s))
	q := sub.newQuestion(r, module.Core(), app, name, fields)
	a, asked := moduleQuery.Result(r)
	switch {
	case !asked:
		return nil, moduleQuery.Request(r, q.ask)
	case a.fingerprint != q.fingerprint():
		return nil, api.NewError(api.Unavailable, "modules.roles_changed_while_module_being",
			"%s or your roles changed while its module was being asked", app.Name).
			WithHint("Try again.")
	}
	return a, nil
}

func fieldsOfSubject(s *policy.Subject) api.Fields {
	return api.Fields{"UserName": s.User.Name, "UserID": s.User.ID, "Roles": strings.Join(s.Active(), ",")}
}

func errModuleDown(code api.Code, app *api.App, cause error) *api.Error {
	return api.NewError(code, "modules.module_unavailable", "the module of %s is unavailable: %v", app.Name, cause).
		WithHint("Try again. If it lasts, tell an administrator.")
}
