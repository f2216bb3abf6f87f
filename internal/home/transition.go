package home

import (
	"context"
	"encoding/json"
	"os"

	"github.com/icp/icp/internal/sys/atomicfile"
	"github.com/icp/icp/ism"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/vault"
)

const pendingFile = "home.next.json"

// A keyTransition gives the store a master key, and tells the home where both are.
// No single write can do both. So the key is saved first, with the home's next
// settings in pendingFile, and the store's commit decides: those settings apply
// as soon as the store reports their key as its master key.
type keyTransition struct {
	home  *Home
	next  Settings
	key   vault.Key
	place *KeyPlace // nil if the key stays where it is
	undo  []func()  // removes what was saved
}

type pending struct {
	Settings Settings `json:"settings"`
	KeyID    string   `json:"key_id"`
}

// newTransition returns a transition to a key at place, for the store in database or
// in the home's file.
func (h *Home) newTransition(database string, place KeyPlace) (*keyTransition, error) {
	if database != "" {
		if err := checkDatabase(database); err != nil {
			return nil, err
		}
	}
	key, err := place.newKey()
	next := h.Settings
	next.Database = database
	return &keyTransition{home: h, next: next, key: key, place: &place}, err
}

func (t *keyTransition) options() ism.Options {
	return (&Home{Dir: t.home.Dir, Settings: t.next}).options(t.key)
}

// prepare saves the key and the pending settings. It is the last step before the store's commit.
func (t *keyTransition) prepare() error {
	if t.place == nil {
		return nil
	}
	if err := t.saveKey(); err != nil {
		return api.NewError(api.Failed, "home.master_key_cannot_saved", "the master key cannot be saved: %v", err)
	}
	// When the store moves, its new place may hold an older store with the same key, which
	// would be taken for the new one. So only home.json decides, and the old store stays valid.
	if t.home.HasStore() && t.next.Database != t.home.Database {
		return nil
	}
	data, err := json.Marshal(pending{t.next, t.key.ID()})
	if err != nil {
		return err
	}
	t.undo = append(t.undo, func() { _ = os.Remove(t.home.path(pendingFile)) })
	return atomicfile.Write(t.home.path(pendingFile), data)
}

// finish takes the outcome of the store's commit. After a failure it removes
// what was saved, but only if the store is known not to need it.
func (t *keyTransition) finish(ctx context.Context, outcome error) error {
	if outcome == nil {
		t.home.Settings = t.next
		return t.home.save()
	}
	if len(t.undo) == 0 {
		return outcome
	}
	id, err := ism.MasterKeyID(context.WithoutCancel(ctx), t.options())
	if err == nil && id != t.key.ID() || err != nil && (t.next.Database == "" && !t.home.HasStore() || api.Is(err, api.Damaged)) {
		for _, undo := range t.undo {
			undo()
		}
	}
	return outcome
}

// finishPending completes a transition that was interrupted after the store's commit.
func (h *Home) finishPending() {
	var p pending
	if data, err := os.ReadFile(h.path(pendingFile)); err != nil || json.Unmarshal(data, &p) != nil {
		return
	}
	next := &Home{Dir: h.Dir, Settings: p.Settings}
	if id, err := ism.MasterKeyID(context.Background(), next.options(vault.Key{})); err == nil && id == p.KeyID {
		h.Settings = p.Settings
		_ = h.save() // if this fails, the next command tries again
	}
}
