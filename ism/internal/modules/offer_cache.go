package modules

import (
	"context"
	"maps"
	"reflect"
	"sync"
	"time"

	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/nilsafe"
)

const (
	// A menu waits this long for its modules, and hardly at all for one that
	// has been slow or down. A watch never waits.
	menuWait     = 500 * time.Millisecond
	troubledWait = 50 * time.Millisecond
	// A watch asks a module again once its answer, or its failure, is this old.
	offerLasts   = time.Minute
	failureLasts = 5 * time.Second
	offersKept   = 5 * time.Minute
)

// offers remembers what each module last offered each reader of a menu. It is only for showing menus, and no
// decision uses it.
type offers struct {
	mu       sync.Mutex
	readers  map[string]*menuReader // mostly by login session
	troubled map[string]bool        // by application ID
	swept    time.Time
}

type menuReader struct {
	used    time.Time
	changed chan struct{}            // closed and replaced at each change
	last    map[string]lastOffer     // by application ID
	asking  map[string]chan struct{} // the same; closed at the answer
}

type lastOffer struct {
	fingerprint string
	functions   []api.Function
	failed      bool
	at          time.Time
}

// The caller of reader must hold the lock.
func (o *offers) reader(id string, now time.Time) *menuReader {
	if now.Sub(o.swept).Abs() > offersKept {
		o.swept = now
		maps.DeleteFunc(o.readers, func(_ string, r *menuReader) bool { return now.Sub(r.used) > offersKept })
	}
	if o.readers[id] == nil {
		o.readers = nilsafe.With(o.readers, id, &menuReader{changed: make(chan struct{}), last: map[string]lastOffer{}, asking: map[string]chan struct{}{}})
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

func (o *offers) note(reader, app string, h lastOffer) {
	o.mu.Lock()
	defer o.mu.Unlock()
	r := o.reader(reader, h.at)
	was := r.last[app]
	if was.fingerprint == h.fingerprint && was.at.After(h.at) {
		return // a question that was asked later has been answered sooner
	}
	r.last[app], o.troubled = h, nilsafe.With(o.troubled, app, h.failed)
	if !was.current(h.fingerprint, h.at) || was.failed != h.failed || !reflect.DeepEqual(was.functions, h.functions) {
		close(r.changed)
		r.changed = make(chan struct{})
	}
}

func (h lastOffer) current(fingerprint string, now time.Time) bool {
	return h.fingerprint == fingerprint && now.Sub(h.at) < offersKept
}

// look returns the last offer. It has the module asked in the background if that is old, or if
// askAgain is set. The channel is nil unless the module is being asked.
func (o *offers) look(reader string, app *api.App, q question, askAgain bool) (h lastOffer, asking <-chan struct{}) {
	o.mu.Lock()
	defer o.mu.Unlock()
	now := q.event.Raised
	r := o.reader(reader, now)
	h = r.last[app.ID]
	if !h.current(q.fingerprint(), now) {
		h = lastOffer{}
	}
	if age := now.Sub(h.at); r.asking[app.ID] == nil && (askAgain || age >= offerLasts || h.failed && age >= failureLasts) {
		done := make(chan struct{})
		r.asking[app.ID] = done
		go func() {
			defer close(done)
			a := q.ask(context.Background())
			functions, err := listed(app, a)
			o.note(reader, app.ID, lastOffer{a.fingerprint, functions, err != nil, now})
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
	wait := menuWait
	if troubled || o.troubled[app] {
		wait = troubledWait
	}
	o.mu.Unlock()
	select {
	case <-asking:
	case <-ctx.Done():
	case <-time.After(wait):
		o.mu.Lock()
		defer o.mu.Unlock()
		o.troubled = nilsafe.With(o.troubled, app, true)
	}
}
