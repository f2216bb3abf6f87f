package ism

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/icp/icp/internal/outbound/module"
	"github.com/icp/icp/internal/policy"
	"github.com/icp/icp/ism/api"
)

// A module is an application that keeps its own authorisation. It is asked
// questions (here, and in module_menu.go), told of users (module_queue.go and
// module_deliver.go), and has operations of its own (module_own.go). No event
// is ever sent inside a transaction.

// askPatience is how long a module has to answer a question.
const askPatience = 3 * time.Second

func checkModule(app *api.App) *api.Error {
	if !slices.Contains([]api.ModuleFormat{"", api.ModuleJSON, api.ModuleXML}, app.ModuleFormat) {
		return api.Errorf(api.Invalid, "the module_format %.20q is not json or xml", app.ModuleFormat).At("apps", app.Name, "module_format")
	}
	if app.Module = strings.TrimSpace(app.Module); app.Module == "" {
		return nil
	}
	if err := module.CheckURL(app.Module); err != nil {
		return err.At("apps", app.Name, "module")
	}
	return nil
}

// settleModules keeps the plant record's list of modules, which lets a plant
// without any pay nothing for them.
func (c *call) settleModules() {
	for _, e := range c.apps.edits {
		if e.before != nil && e.before.Module != "" {
			delete(c.changePlant().Modules, e.before.ID)
		}
		if e.after != nil && e.after.Module != "" {
			c.changePlant().Modules = with(c.plant().Modules, e.after.ID, e.after.Name)
		}
	}
}

// moduleApps returns the applications that have a module, by name.
func (c *call) moduleApps() (apps []*api.App) {
	for _, name := range slices.Sorted(maps.Values(c.found.plant.Modules)) {
		if root := c.policy.Node(name); root != nil {
			apps = append(apps, root.App)
		}
	}
	return apps
}

// moduleByID returns nil if that application is gone, or has no module now.
func (c *call) moduleByID(id string) *api.App {
	if name := c.found.plant.Modules[id]; name != "" {
		return orZero(c.policy.Node(name)).App
	}
	return nil
}

func (c *call) moduleNamed(name string) (*api.App, *api.Error) {
	if root := c.policy.Node(name); root != nil && root.Function == nil && root.App.Module != "" {
		return root.App, nil
	}
	known := slices.Collect(maps.Values(c.found.plant.Modules))
	return nil, suggest(api.Errorf(api.NotFound, "there is no module %.200q", name), name, known)
}

// modules is what a process keeps for speaking to them.
type modules struct {
	lastID  atomic.Int64
	clients sync.Map // of module.Client, by the IDs of sender and receiver
	offers  offers
	courier courier
}

func (m *modules) client(from, to module.Party) module.Client {
	key := [2]string{from.ID, to.ID}
	client, known := m.clients.Load(key)
	if !known {
		client, _ = m.clients.LoadOrStore(key, module.NewClient())
	}
	return client.(module.Client)
}

func (m *modules) stop() {
	m.courier.stop()
	for _, client := range m.clients.Range {
		client.(module.Client).Close()
	}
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

func (c *call) endpointOf(app *api.App) module.Endpoint {
	return module.Endpoint{URL: app.Module, Format: app.ModuleFormat, Sign: c.eventSigner(app)}
}

func (c *call) question(from module.Party, app *api.App, name string, fields api.Fields) question {
	m := &c.ism.modules
	id := m.lastID.Load()
	for !m.lastID.CompareAndSwap(id, nextEventID(id, c.now)) {
		id = m.lastID.Load()
	}
	return question{app.Name, m.client(from, partyOf(app)), c.endpointOf(app), module.Event{
		Name: name, ID: nextEventID(id, c.now), Sender: from, Receivers: []module.Party{partyOf(app)}, Raised: c.now, Fields: fields,
	}}
}

// gist is the same for two questions that deserve the same answer.
func (q question) gist() string {
	return fmt.Sprintf("%q %q %q %q", q.to.URL, q.event.Receivers, q.event.Name, q.event.Fields)
}

// An answer is a module's objects, or why it is unavailable.
type answer struct {
	gist    string
	objects []api.Fields
	err     error
}

func (q question) ask(ctx context.Context) *answer {
	objects, err := q.client.Ask(ctx, q.to, q.event, askPatience)
	return &answer{q.gist(), objects, err}
}

// askAll takes as long as the slowest module, and no longer than askPatience.
func askAll(ctx context.Context, questions []question) []*answer {
	answers := make([]*answer, len(questions))
	var asking sync.WaitGroup
	for i, q := range questions {
		asking.Go(func() { answers[i] = q.ask(ctx) })
	}
	asking.Wait()
	return answers
}

// An errand is what a handler returns, as its error, when it finds that it must
// wait for a module. The gate drops the transaction, runs the errand, and serves
// the call once more from the start, with the answer in request.heard.
type errand func(context.Context) *answer

func (errand) Error() string { return "a module has yet to be asked" }

// hear returns a module's answer to a question about a user. An error must
// be returned to the gate.
func (c *call) hear(app *api.App, s *policy.Subject, name string, fields api.Fields) (*answer, error) {
	maps.Copy(fields, fieldsOfSubject(s))
	switch q := c.question(module.Core(), app, name, fields); {
	case c.heard == nil:
		return nil, errand(q.ask)
	case c.heard.gist != q.gist():
		return nil, api.Errorf(api.Unavailable, "%s or your roles changed while its module was being asked", app.Name).WithHint("Try again.")
	}
	return c.heard, nil
}

func fieldsOfSubject(s *policy.Subject) api.Fields {
	return api.Fields{"UserName": s.User.Name, "UserID": s.User.ID, "Roles": strings.Join(s.Active(), ",")}
}

func errModuleDown(code api.Code, app *api.App, cause error) *api.Error {
	return api.Errorf(code, "the module of %s is unavailable: %v", app.Name, cause).WithHint("Try again. If it lasts, tell an administrator.")
}
