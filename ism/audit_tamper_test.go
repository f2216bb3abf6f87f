package ism

import (
	"testing"

	"github.com/icp/icp/internal/formats/audit"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/store"
)

// Fill appends records to the trail, which operations would be slow to leave.
func (s *ISM) Fill(t testing.TB, list ...api.Record) {
	t.Helper()
	for i := range list {
		if list[i].Time.IsZero() {
			list[i].Time = s.now()
		}
	}
	if err := s.commit(func(*records) []api.Record { return list }); err != nil {
		t.Fatal(err)
	}
}

// A Tampering edits the store behind the gate's back. Only Line, Reseal,
// Anchor and Unindex need the master key.
type Tampering struct{ r *records }

// Tamper commits whatever edit does.
func (s *ISM) Tamper(t testing.TB, edit func(Tampering)) {
	t.Helper()
	err := s.store.Update(t.Context(), func(tx store.Tx) error {
		v, err := s.unseal(tx)
		if err != nil {
			return err
		}
		r := newRecords(tx, v)
		edit(Tampering{r})
		return r.err()
	})
	if err != nil {
		t.Fatal(err)
	}
}

// RecordKey is where a record lies.
func RecordKey(seq uint64) string { return numbered(trailPrefix, seq) }

func (x Tampering) Get(key string) []byte {
	sealed, err := x.r.tx.Get(key)
	x.r.fail(err)
	return append([]byte(nil), sealed...)
}

func (x Tampering) Put(key string, sealed []byte)  { x.r.fail(x.r.tx.Put(key, sealed)) }
func (x Tampering) Delete(key string)              { x.r.delete(key) }
func (x Tampering) Line(seq uint64) []byte         { return x.r.read(RecordKey(seq)) }
func (x Tampering) Reseal(seq uint64, line []byte) { x.r.write(RecordKey(seq), line) }
func (x Tampering) Anchor(h audit.Head)            { x.r.write(anchorKey, encode(x.r, &h)) }

func (x Tampering) Unindex(user string, seq uint64) { x.r.delete(numbered(byUser(x.r, user), seq)) }

// Held returns the records that the store holds, by the trail and by the index.
func (x Tampering) Held() (trail, index []uint64) {
	for key := range x.r.scan(store.Prefix(trailPrefix)) {
		trail = append(trail, seqOf(key))
	}
	for key := range x.r.scan(store.Prefix(byUserPrefix)) {
		index = append(index, seqOf(key))
	}
	return trail, index
}
