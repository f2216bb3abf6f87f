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

// A handover gives the store a master key, and tells the home where both are.
// No one write does both. So the key is saved first, with the home's next
// settings in pendingFile, and the store's commit decides: those settings hold
// as soon as the store says that it is for their key.
type handover struct {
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

// handOver returns a handover to a key at place, for the store in database or
// in the home's file.
func (h *Home) handOver(database string, place KeyPlace) (*handover, error) {
	if database != "" {
		if err := checkDatabase(database); err != nil {
			return nil, err
		}
	}
	key, err := place.newKey()
	next := h.Settings
	next.Database = database
	return &handover{home: h, next: next, key: key, place: &place}, err
}

func (o *handover) options() ism.Options {
	return (&Home{Dir: o.home.Dir, Settings: o.next}).options(o.key)
}

// keep comes last before the store's commit.
func (o *handover) keep() error {
	if o.place == nil {
		return nil
	}
	if err := o.saveKey(); err != nil {
		return api.Errorf(api.Failed, "the master key cannot be saved: %v", err)
	}
	// Another place may hold an older store for the same key, which would pass
	// for the new one. There home.json decides, and the old store is still sound.
	if o.home.HasStore() && o.next.Database != o.home.Database {
		return nil
	}
	data, err := json.Marshal(pending{o.next, o.key.ID()})
	if err != nil {
		return err
	}
	o.undo = append(o.undo, func() { _ = os.Remove(o.home.path(pendingFile)) })
	return atomicfile.Write(o.home.path(pendingFile), data)
}

// finish takes the outcome of the store's commit. After a failure it removes
// what was saved, but only if the store is known not to need it.
func (o *handover) finish(ctx context.Context, outcome error) error {
	if outcome == nil {
		o.home.Settings = o.next
		return o.home.save()
	}
	if len(o.undo) == 0 {
		return outcome
	}
	id, err := ism.MasterKeyID(context.WithoutCancel(ctx), o.options())
	if err == nil && id != o.key.ID() || err != nil && (o.next.Database == "" && !o.home.HasStore() || api.Is(err, api.Damaged)) {
		for _, undo := range o.undo {
			undo()
		}
	}
	return outcome
}

// settle completes a handover that was interrupted after the store's commit.
func (h *Home) settle() {
	var p pending
	if data, err := os.ReadFile(h.path(pendingFile)); err != nil || json.Unmarshal(data, &p) != nil {
		return
	}
	next := &Home{Dir: h.Dir, Settings: p.Settings}
	if id, err := ism.MasterKeyID(context.Background(), next.options(vault.Key{})); err == nil && id == p.KeyID {
		h.Settings = p.Settings
		_ = h.save() // if not, the next command settles it again
	}
}
