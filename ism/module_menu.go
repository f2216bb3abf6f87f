package ism

import (
	"context"
	"maps"
	"reflect"
	"strings"
	"sync"
	"time"

	"github.com/icp/icp/internal/outbound/module"
	"github.com/icp/icp/internal/policy"
	"github.com/icp/icp/ism/api"
)

const (
	// A menu waits this long for its modules, and hardly at all for one that
	// has been slow or down. A watch never waits.
	menuPatience     = 500 * time.Millisecond
	troubledPatience = 50 * time.Millisecond
	// A watch has a module asked again once its answer, or its failure, is this old.
	offerLasts   = time.Minute
	failureLasts = 5 * time.Second
	offersKept   = 5 * time.Minute
)

// offers remembers what each module last offered each reader of a menu. It
// serves menus alone: nothing is ever permitted by it.
type offers struct {
	mu       sync.Mutex
	readers  map[string]*menuReader // mostly by login session
	troubled map[string]bool        // by application ID
	swept    time.Time
}

type menuReader struct {
	used    time.Time
	changed chan struct{}            // closed and replaced at each change
	heard   map[string]heardOffer    // by application ID
	asking  map[string]chan struct{} // the same; closed at the answer
}

type heardOffer struct {
	gist      string
	functions []api.Function
	failed    bool
	at        time.Time
}

// reader needs the lock.
func (o *offers) reader(id string, now time.Time) *menuReader {
	if now.Sub(o.swept).Abs() > offersKept {
		o.swept = now
		maps.DeleteFunc(o.readers, func(_ string, r *menuReader) bool { return now.Sub(r.used) > offersKept })
	}
	if o.readers[id] == nil {
		o.readers = with(o.readers, id, &menuReader{changed: make(chan struct{}), heard: map[string]heardOffer{}, asking: map[string]chan struct{}{}})
	}
	o.readers[id].used = now
	return o.readers[id]
}

// news returns a channel that is closed when the reader's menu next changes.
func (o *offers) news(reader string, now time.Time) <-chan struct{} {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.reader(reader, now).changed
}

func (o *offers) note(reader, app string, h heardOffer) {
	o.mu.Lock()
	defer o.mu.Unlock()
	r := o.reader(reader, h.at)
	was := r.heard[app]
	if was.gist == h.gist && was.at.After(h.at) {
		return // a question that was asked later has been answered sooner
	}
	r.heard[app], o.troubled = h, with(o.troubled, app, h.failed)
	if !was.current(h.gist, h.at) || was.failed != h.failed || !reflect.DeepEqual(was.functions, h.functions) {
		close(r.changed)
		r.changed = make(chan struct{})
	}
}

func (h heardOffer) current(gist string, now time.Time) bool {
	return h.gist == gist && now.Sub(h.at) < offersKept
}

// look returns what was last heard, and has the module asked in the background
// if that is old or afresh is set. The channel is nil unless it is being asked.
func (o *offers) look(reader string, app *api.App, q question, afresh bool) (h heardOffer, asking <-chan struct{}) {
	o.mu.Lock()
	defer o.mu.Unlock()
	now := q.event.Raised
	r := o.reader(reader, now)
	if h = r.heard[app.ID]; !h.current(q.gist(), now) {
		h = heardOffer{}
	}
	if age := now.Sub(h.at); r.asking[app.ID] == nil && (afresh || age >= offerLasts || h.failed && age >= failureLasts) {
		done := make(chan struct{})
		r.asking[app.ID] = done
		go func() {
			defer close(done)
			a := q.ask(context.Background())
			functions, err := listed(app, a)
			o.note(reader, app.ID, heardOffer{a.gist, functions, err != nil, now})
			o.mu.Lock()
			defer o.mu.Unlock()
			delete(r.asking, app.ID)
		}()
	}
	return h, r.asking[app.ID]
}

// await waits a moment for a module that is being asked.
func (o *offers) await(ctx context.Context, app string, asking <-chan struct{}, troubled bool) {
	o.mu.Lock()
	patience := menuPatience
	if troubled || o.troubled[app] {
		patience = troubledPatience
	}
	o.mu.Unlock()
	select {
	case <-asking:
	case <-ctx.Done():
	case <-time.After(patience):
		o.mu.Lock()
		defer o.mu.Unlock()
		o.troubled = with(o.troubled, app, true)
	}
}

// A moduleMenu is a menu with each module's part as it was last heard.
type moduleMenu struct {
	items  []api.MenuItem
	asking map[string]<-chan struct{} // by application ID
	lasts  time.Duration              // until a module is due to be asked again
}

func (c *call) withModules(reader string, s *policy.Subject, facts policy.Facts, locale string, afresh bool) moduleMenu {
	m := moduleMenu{items: s.Menu(facts, locale), lasts: offerLasts}
	if len(c.found.plant.Modules) == 0 {
		return m
	}
	declared := m.items
	m.items = make([]api.MenuItem, 0, len(declared))
	var root *policy.Node
	for _, item := range declared {
		top := !strings.Contains(item.Path, "/")
		if top {
			root = c.policy.Node(item.Path)
		}
		if root.App.Module == "" {
			m.items = append(m.items, item)
		} else if top {
			h, asking := c.ism.modules.offers.look(reader, root.App, c.question(module.Core(), root.App, module.GetAccessList, fieldsOfSubject(s)), afresh)
			if asking != nil {
				m.asking = with(m.asking, root.App.ID, asking)
			}
			if h.failed || h.at.IsZero() {
				item.Launchable, item.Unavailable, item.Asking, m.lasts = false, true, !h.failed, failureLasts
			}
			item.Launchable = item.Launchable && root.App.Mode != api.Web // whose pages are those that the module lists
			below := s.OfferedMenu(c.policy.Offer(root, h.functions), facts, locale)
			if item.Launchable || item.Unavailable || len(below) > 0 {
				m.items = append(append(m.items, item), below...)
			}
		}
	}
	return m
}

// askedMenu returns a menu for which the modules have been asked just now.
func (c *call) askedMenu(reader string, s *policy.Subject, facts policy.Facts, locale string) ([]api.MenuItem, error) {
	m := c.withModules(reader, s, facts, locale, c.heard == nil)
	if c.heard != nil || len(m.asking) == 0 {
		return m.items, nil
	}
	o, troubled := &c.ism.modules.offers, map[string]bool{}
	for app := range m.asking {
		troubled[app] = mailboxOf(c.records, app).Failure != "" // a command's process has no memory of its own
	}
	return nil, errand(func(ctx context.Context) *answer {
		var waiting sync.WaitGroup
		for app, asking := range m.asking {
			waiting.Go(func() { o.await(ctx, app, asking, troubled[app]) })
		}
		waiting.Wait()
		return &answer{}
	})
}

// sightMenu fills in a watched menu without waiting for any module.
func (c *call) sightMenu(seen *sighting, locale string) {
	if len(c.found.plant.Modules) > 0 {
		seen.news = c.ism.modules.offers.news(c.session.ID, c.now)
	}
	m := c.withModules(c.session.ID, c.subject, c.facts(), locale, false)
	seen.reply.Menu, seen.lasts = m.items, min(seen.lasts, m.lasts)
}
