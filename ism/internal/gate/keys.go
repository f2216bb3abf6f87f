package gate

import (
	"context"
	"crypto/rand"
)

// A Key is 32 random bytes that are made when they are first needed. It is a sealed record,
// so it outlasts key rotation, backup and restore.
type Key struct {
	key    string // or a prefix
	perApp bool
}

// NewKey declares a key of the whole plant. Call it once, for a package-level variable.
func NewKey(key string) Key { return Key{key: register[Raw](key)} }

// NewAppKey declares a key of which each application has its own. It serves the calling program's application.
func NewAppKey(prefix string) Key { return Key{key: register[Raw](prefix), perApp: true} }

func (k Key) place(t *tx) string {
	if k.perApp {
		return t.store.Key(k.key, t.caller.Node.App.ID)
	}
	return k.key
}

// Stored returns nil if the key has not been made.
func (k Key) Stored(r Reader) []byte {
	t := r.transaction()
	return t.store.Read(k.place(t))
}

// Make makes the key, unless it is there.
func (k Key) Make(w *Write) { makeKey(w.tx, k.place(w.tx)) }

// Get returns the key. If there is none yet, the gate makes it and serves the call again, so the error must be returned.
func (k Key) Get(r *Read) ([]byte, error) {
	if key := k.Stored(r); key != nil {
		return key, nil
	}
	making, g, place := SlowWork[error]("key "+k.key), r.call.gate, k.place(r.tx)
	if err, _ := making.Result(r); err != nil {
		return nil, err
	}
	return nil, making.Request(r, func(ctx context.Context) error {
		return g.ownWork(ctx).update(func(t *tx) error {
			makeKey(t, place)
			return nil
		})
	})
}

func makeKey(t *tx, place string) {
	if t.store.Read(place) == nil {
		key := make([]byte, 32)
		rand.Read(key)
		t.store.Write(place, key)
	}
}
