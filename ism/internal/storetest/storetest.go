// Package storetest lets a test read and change a plant's store without passing the gate.
// Only tests may import it.
package storetest

import (
	"bytes"
	"errors"
	"testing"

	"github.com/icp/icp/internal/formats/audit"
	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/gate"
	"github.com/icp/icp/ism/internal/sealed"
	"github.com/icp/icp/ism/internal/store"
	"github.com/icp/icp/vault"
)

// open returns the plant's store, as another process would have it.
func open(t testing.TB, p *planttest.Plant) *sealed.DB {
	t.Helper()
	db := &sealed.DB{Store: store.OpenBolt(p.Options.File), Master: p.Options.Key}
	if p.Options.Database != "" {
		var err error
		db.Store, err = store.OpenPostgres(p.Options.Database)
		if err != nil {
			t.Fatal(err)
		}
	}
	return db
}

// Fill appends records to the trail. Operations would be slow to leave many.
func Fill(t testing.TB, p *planttest.Plant, list ...api.Record) {
	t.Helper()
	for i := range list {
		if list[i].Time.IsZero() {
			list[i].Time = p.Now()
		}
	}
	db := open(t, p)
	defer db.Store.Close()
	if err := db.Commit(func(*sealed.Tx) []api.Record { return list }); err != nil {
		t.Fatal(err)
	}
}

// Raw commits what fn does to the stored bytes, as somebody with the disk and the key could. All is a copy of every record.
func Raw(t testing.TB, p *planttest.Plant, fn func(tx store.Tx, v *vault.Vault, all map[string][]byte) error) {
	t.Helper()
	db := open(t, p)
	defer db.Store.Close()
	err := db.Store.Update(t.Context(), func(tx store.Tx) error {
		all := map[string][]byte{}
		err := tx.Scan(store.Prefix(""), func(key string, value []byte) bool {
			all[key] = bytes.Clone(value)
			return true
		})
		v, openErr := vault.Open(all["vault"], p.Options.Key)
		return errors.Join(err, openErr, fn(tx, v, all))
	})
	if err != nil {
		t.Fatal(err)
	}
}

// A Tampering edits the store. Only Line, Reseal, Anchor and Unindex need the master key.
type Tampering struct{ tx *sealed.Tx }

// Tamper commits whatever edit does.
func Tamper(t testing.TB, p *planttest.Plant, edit func(Tampering)) {
	t.Helper()
	db := open(t, p)
	defer db.Store.Close()
	err := db.Store.Update(t.Context(), func(raw store.Tx) error {
		v, err := db.Unseal(raw)
		if err != nil {
			return err
		}
		tx := sealed.NewTx(raw, v)
		edit(Tampering{tx})
		return tx.Err()
	})
	if err != nil {
		t.Fatal(err)
	}
}

// RecordKey is where an audit record lies.
func RecordKey(seq uint64) string { return sealed.Numbered(sealed.TrailPrefix, seq) }

// Get returns a value as it is stored.
func (x Tampering) Get(key string) []byte {
	value, err := x.tx.Raw.Get(key)
	x.tx.Fail(err)
	return bytes.Clone(value)
}

// Put stores a value without sealing it.
func (x Tampering) Put(key string, value []byte) { x.tx.Fail(x.tx.Raw.Put(key, value)) }

// Delete removes a key.
func (x Tampering) Delete(key string) { x.tx.Delete(key) }

// Line returns an audit record as it was hashed.
func (x Tampering) Line(seq uint64) []byte { return x.tx.Read(RecordKey(seq)) }

// Reseal replaces an audit record.
func (x Tampering) Reseal(seq uint64, line []byte) { x.tx.Write(RecordKey(seq), line) }

// Anchor replaces the end of the archived records.
func (x Tampering) Anchor(h audit.Head) { x.tx.Write(sealed.AnchorKey, sealed.Encode(x.tx, &h)) }

// Unindex takes a record out of the index of users.
func (x Tampering) Unindex(user string, seq uint64) {
	x.tx.Delete(sealed.Numbered(sealed.IndexOf(x.tx, user), seq))
}

// Held returns the records that the store holds, by the trail and by the index.
func (x Tampering) Held() (trail, index []uint64) {
	for key := range x.tx.Scan(store.Prefix(sealed.TrailPrefix)) {
		trail = append(trail, sealed.NumberOf(key))
	}
	for key := range x.tx.Scan(store.Prefix(sealed.IndexPrefix)) {
		index = append(index, sealed.NumberOf(key))
	}
	return trail, index
}

// PasswordHash returns a user's stored hash, which no operation shows.
func PasswordHash(t testing.TB, p *planttest.Plant, user string) (hash string) {
	t.Helper()
	Tamper(t, p, func(x Tampering) { hash = sealed.Decode[gate.Account](x.tx, x.tx.Read(x.tx.Key("u/", user))).Password })
	return hash
}

// RecordsHolding counts the sealed records, of accounts and of the audit trail alike, in which text occurs.
func RecordsHolding(t testing.TB, p *planttest.Plant, text string) (n int) {
	t.Helper()
	Tamper(t, p, func(x Tampering) {
		for key, value := range x.tx.Scan(store.Prefix("")) {
			if plain, _ := x.tx.Vault.Unseal(key, value); bytes.Contains(plain, []byte(text)) {
				n++
			}
		}
	})
	return n
}
