package ism

import (
	"context"
	"errors"

	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/store"
	"github.com/icp/icp/vault"
)

// A KeyChange replaces the master key, the recovery key, or both.
type KeyChange struct {
	Token            string // of a login session that may rotate the data key
	Master, Recovery *vault.Key
	// Keep is called last before the commit, which is not made if that fails.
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
	const event = "key.replace"
	r := s.internal(ctx)
	r.Call, r.op = api.Call{Op: event, Token: change.Token}, api.KeyRotate.Declaration
	r.origin = s.ownOrigin()
	r.entry = api.Record{Event: event, Station: r.origin.Station, IP: r.origin.IP}
	return r.update(func(c *call) error {
		v, master := c.vault.Rotated(), o.Key
		if change.Master != nil {
			master = *change.Master
			header, err := readHeader(c.tx)
			if err != nil {
				return err
			}
			if _, err := vault.Recover(header, master); err == nil {
				return api.Errorf(api.Invalid, "that is the recovery key, which must not stay on this machine as the master key").
					WithHint("Give --key-file a file that does not exist yet.").At("key_file")
			}
		}
		if change.Recovery != nil {
			v = v.WithRecovery(*change.Recovery)
		}
		c.detail["master"], c.detail["recovery"], c.detail["version"] = change.Master != nil, change.Recovery != nil, v.Version()
		if err := c.putKeys(v, master); err != nil {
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
	return s.store.Update(ctx, func(tx store.Tx) error {
		header, err := readHeader(tx)
		if err != nil {
			return err
		}
		v, err := vault.Recover(header, recovery)
		if errors.Is(err, vault.ErrWrongKey) {
			return api.Errorf(api.Invalid, "the recovery key does not open this store").
				WithHint("Use the one from `icp init`, or from the last `icp key replace` that made one.")
		} else if err != nil {
			return errDamagedKeys()
		}
		if header, err = v.Header(o.Key); err != nil {
			return err
		}
		r := newRecords(tx, v)
		r.fail(tx.Put(vaultKey, header))
		t, c := openTrail(r), s.internal(ctx).begin(r)
		c.recordOffline("key.recover", detail{})
		t.append(c.others[0])
		if t.sign(); r.err() != nil {
			return r.err()
		}
		return keep()
	})
}

// MasterKeyID returns the ID of the key that opens a store. It ignores o.Key.
func MasterKeyID(ctx context.Context, o Options) (id string, _ error) {
	st, err := o.open()
	if err != nil {
		return "", err
	}
	defer st.Close()
	// Taking the writers' lock waits out a commit that a dead process left under way.
	err = st.Update(ctx, func(tx store.Tx) error {
		header, err := readHeader(tx)
		if err != nil {
			return err
		}
		if id, err = vault.MasterID(header); err != nil {
			return errDamagedKeys()
		}
		return nil
	})
	return id, err
}
