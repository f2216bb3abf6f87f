// Package offline is the ISM's side of work during an outage. It seals a cache for each user who signs in at a
// station, and takes the station's reports afterwards. The station's side is internal/client/offline.
// It may import the gate, sessions, secrets, passwords, emergency and launches.
package offline

import (
	"encoding/json"
	"slices"

	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/gate"
)

// Subject is offline work's part of the ISM.
type Subject struct{ waiver gate.Waiver }

// New returns the subject.
func New(waiver gate.Waiver) *Subject { return &Subject{waiver} }

// Handlers returns the operations that stations call.
func (sub *Subject) Handlers() []gate.Handler {
	return []gate.Handler{
		gate.Manual(api.OfflineKeep, sub.keepCache),
		gate.Manual(api.OfflineRefresh, sub.refreshCaches),
		gate.Writes(api.OfflineReport, sub.takeSpool),
	}
}

// Changed has nothing to do: each refresh judges a cache again, and withdraws that of a user who was renamed or
// removed.
func (*Subject) Changed(*gate.Write, gate.Unscoped, gate.Diff) {}

// Restored withdraws every cache, because a restored store cannot know who was barred since its backup.
func (*Subject) Restored(w *gate.Write, all gate.Unscoped) {
	for _, k := range slices.Collect(cacheTable.All(w)) {
		k.PublicKey = nil
		k.save(w, all.Plant())
	}
}

// Expire has nothing to do: the record of a cache stays, because the station may report on its user much later.
func (*Subject) Expire(*gate.Write, gate.Unscoped) {}

// encode is for plain data, which cannot fail.
func encode[T any](v T) []byte {
	data, _ := json.Marshal(v)
	return data
}
