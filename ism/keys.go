package ism

import (
	"context"

	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/backup"
	"github.com/icp/icp/ism/internal/gate"
	"github.com/icp/icp/vault"
)

// A KeyChange replaces the master key, the recovery key, or both.
type KeyChange struct {
	Token            string // of a login session that may rotate the data key
	Master, Recovery *vault.Key
	// Keep is called last before the commit, and the commit is not made if Keep fails.
	Keep func() error
}

// ReplaceKeys changes the keys that open the store, which takes its present
// master key as well as a login session. It also begins a rotation, since the
// old keys open the old data key in any copy of the store. Processes that hold
// an old master key must be started again.
func ReplaceKeys(ctx context.Context, o Options, change KeyChange) error {
	s, err := Open(o)
	if err != nil {
		return err
	}
	defer s.Close()
	c := s.gate.NewCall(ctx, s.ownOrigin().forGate(), api.Call{Op: "key.replace", Token: change.Token}, api.KeyRotate.Declaration)
	return c.Update(func(w *gate.Write) error {
		if err := s.backup.ReplaceKeys(w, change.Master, change.Recovery); err != nil {
			return err
		}
		return change.Keep()
	})
}

// Recover opens a store with its recovery key, and makes o.Key its master key.
// It calls keep last before the commit, and gives up if that fails.
func Recover(ctx context.Context, o Options, recovery vault.Key, keep func() error) error {
	s, err := Open(o)
	if err != nil {
		return err
	}
	defer s.Close()
	return s.backup.Recover(ctx, recovery, keep)
}

// MasterKeyID returns the ID of the key that opens a store. It ignores o.Key.
func MasterKeyID(ctx context.Context, o Options) (id string, _ error) {
	st, err := o.open()
	if err != nil {
		return "", err
	}
	defer st.Close()
	return backup.MasterKeyID(ctx, st)
}
