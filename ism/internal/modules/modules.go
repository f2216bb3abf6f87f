// Package modules speaks for the ISM to applications that keep their own authorisation. It asks them questions,
// queues and delivers events about users, and has the operations that modules call themselves. No event is ever
// sent inside a transaction. It may import the gate, sessions and identity.
package modules

import (
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/icp/icp/internal/outbound/module"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/gate"
	"github.com/icp/icp/ism/internal/identity"
	"github.com/icp/icp/ism/internal/listing"
	"github.com/icp/icp/ism/internal/nilsafe"
)

// Subject is the modules' part of the ISM.
type Subject struct {
	waiver  gate.Waiver
	lastID  atomic.Int64
	clients sync.Map // of module.Client, by the IDs of sender and receiver
	offers  offers
	worker  deliveryWorker
}

// New returns the subject.
func New(waiver gate.Waiver) *Subject { return &Subject{waiver: waiver} }

// Handlers returns the operations for modules, for their programs, and for those who look after them.
func (sub *Subject) Handlers() []gate.Handler {
	return []gate.Handler{
		gate.Reads(api.ModuleLoggedIn, isLoggedIn),
		gate.Manual(api.ModuleRaise, listing.Whole(sub.raise)),
		gate.Reads(api.AskTable, sub.askTable),
		gate.Reads(api.AskFile, sub.askFile),
		gate.Reads(api.ModuleStatus, listing.Whole(status)),
		gate.Manual(api.ModuleDeliver, sub.deliverNow),
		gate.Writes(api.ModuleSkip, sub.skipNotices),
		gate.Writes(api.ModuleCredential, issueCredential),
		gate.Manual(api.ModuleLog, listing.Whole(sub.log)),
	}
}

// Changed forgets a module that is gone, and tries a new address at once.
func (sub *Subject) Changed(w *gate.Write, all gate.Unscoped, d gate.Diff) {
	for _, e := range d.Apps {
		before, after := nilsafe.Value(e.Before), nilsafe.Value(e.After)
		if after.Module != "" {
			identity.Seed.Make(w) // now, so that asking a module never needs a write
		}
		if before.Module == "" || before.Module == after.Module {
			continue
		}
		b := openMailbox(w, all.App(e.Before))
		if after.Module == "" {
			b.removeThrough(w, b.Last)
			mailboxTable.Delete(w, b.handle, "")
		} else {
			b.Tries, b.Retry = 0, time.Time{}
			b.save(w)
			sub.deliverAfterCommit(w, b)
		}
	}
}

// Restored has nothing to do: an event may be delivered twice, and its ID tells the module so. A credential
// stays good, so that the module keeps working.
func (*Subject) Restored(*gate.Write, gate.Unscoped) {}

// Expire has nothing to do: the setting module_queue_limit bounds each queue.
func (*Subject) Expire(*gate.Write, gate.Unscoped) {}

// Stop ends the deliveries, after one last short try.
func (sub *Subject) Stop() {
	sub.worker.stop()
	for _, client := range sub.clients.Range {
		client.(module.Client).Close()
	}
}

// moduleApps returns the applications that have a module, by name.
func moduleApps(r *gate.Read) (apps []*api.App) {
	for _, name := range slices.Sorted(maps.Values(r.Plant().Modules)) {
		if root := r.Policy.Node(name); root != nil {
			apps = append(apps, root.App)
		}
	}
	return apps
}

// moduleByID returns nil if that application is gone, or has no module now.
func moduleByID(r *gate.Read, id string) *api.App {
	if name := r.Plant().Modules[id]; name != "" {
		return nilsafe.Value(r.Policy.Node(name)).App
	}
	return nil
}

func moduleNamed(r *gate.Read, name string) (*api.App, *api.Error) {
	if root := r.Policy.Node(name); root != nil && root.Function == nil && root.App.Module != "" {
		return root.App, nil
	}
	known := slices.Collect(maps.Values(r.Plant().Modules))
	return nil, listing.Suggest(api.NewError(api.NotFound, "modules.no_module", "there is no module %.200q", name), name, known)
}
