package ism

import (
	"time"

	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/store"
	"github.com/icp/icp/vault"
)

// A rotation is three kinds of commit, and the store is sound after each. The
// first adds a data key, with which every process seals from then on. The next
// ones reseal the records in key order. The last forgets the older keys.
const (
	// rotationKey leads to the first key that may still have an old seal.
	rotationKey = "rotation"

	rotationRecords = 1000
	rotationBytes   = 2 << 20
	// rotationPause lets in the other processes that poll for a bbolt file.
	rotationPause = 5 * time.Millisecond
)

// latestVault differs from c.vault if an earlier call in this commit changed the keys.
func (c *call) latestVault() (*vault.Vault, error) { return c.ism.unseal(c.tx) }

// putKeys stores a changed ring, for which any resealing starts afresh.
func (c *call) putKeys(v *vault.Vault, master vault.Key) error {
	header, err := v.Header(master)
	c.fail(c.tx.Put(vaultKey, header))
	c.delete(rotationKey)
	return err
}

func (c *call) rotateKey(api.None) (job[api.Rotation], error) {
	v, err := c.latestVault()
	if err != nil {
		return nil, err
	}
	result := api.Rotation{Resumed: v.Rotating()}
	if !result.Resumed {
		v = v.Rotated()
		err = c.putKeys(v, c.ism.master)
	}
	c.detail["version"], c.detail["resumed"] = v.Version(), result.Resumed
	return func(r *request, out *pipe) (api.Rotation, error) {
		for result.Version == 0 {
			if err := r.update(func(c *call) error { return c.resealSome(&result) }); err != nil {
				return result, err
			}
			out.report(result.Resealed, 0)
			time.Sleep(rotationPause)
		}
		return result, nil
	}, err
}

// resealSome sets the result's Version once no old key is left.
func (c *call) resealSome(result *api.Rotation) error {
	c.silent = true
	// The other calls of the commit that adds a key still seal with the one before.
	v, err := c.latestVault()
	if err != nil || v.Version() != c.vault.Version() {
		return err
	}
	if !v.Rotating() { // somebody else has finished it
		result.Version = v.Version()
		return nil
	}
	keys := store.Prefix("")
	keys.From = string(c.read(rotationKey))
	var old []item
	next, seen, size := "", 0, 0
	for key, value := range c.scan(keys) {
		if len(old) == rotationRecords || seen == 8*rotationRecords || size > rotationBytes {
			next = key
			break
		}
		if seen, size = seen+1, size+len(value); isSealed(key, value) && !v.Current(value) {
			old = append(old, c.item(key, value))
		}
	}
	for _, it := range old {
		c.write(it.key, it.value)
	}
	if result.Resealed += uint64(len(old)); next != "" {
		c.write(rotationKey, []byte(next))
		return nil
	}
	c.silent, c.entry.Event, c.detail["version"], result.Version = false, "key.retire", v.Version(), v.Version()
	return c.putKeys(v.Retired(), c.ism.master)
}
