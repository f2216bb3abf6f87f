package store

import (
	"cmp"

	"go.etcd.io/bbolt"
)

type boltTx struct {
	store  *Bolt
	bucket *bbolt.Bucket
	pages  pages
	dirty  bool // a clean transaction needs no commit, and so no wait for the disk
}

func (t *boltTx) Get(key string) (value []byte, err error) {
	err = t.store.catchDamage(func() error {
		t.pages.descend(key, false, toRead)
		value = t.bucket.Get([]byte(key))
		return nil
	})
	return value, err
}

func (t *boltTx) Put(key string, value []byte) error {
	t.dirty = true
	return t.store.catchDamage(func() error {
		t.pages.descend(key, false, toPut)
		return t.store.unwritable(t.bucket.Put([]byte(key), value))
	})
}

func (t *boltTx) Delete(key string) error {
	t.dirty = true
	return t.store.catchDamage(func() error {
		t.pages.around(key, toDelete)
		return t.store.unwritable(t.bucket.Delete([]byte(key)))
	})
}

func (t *boltTx) Scan(r Range, visit func(key string, value []byte) bool) error {
	cursor := t.bucket.Cursor()
	move, step := func() ([]byte, []byte) { return cursor.Seek([]byte(r.From)) }, cursor.Next
	if r.Reverse {
		step = cursor.Prev
		move = func() ([]byte, []byte) {
			if beyond, _ := cursor.Seek([]byte(r.To)); beyond == nil {
				return cursor.Last()
			}
			return cursor.Prev()
		}
	}
	at, checked := r.From, span{to: []byte{}}
	if r.Reverse {
		at = r.To
	}
	for last := ""; ; move = step {
		var key string
		var value []byte
		err := t.store.catchDamage(func() error {
			if !checked.holds(at) {
				checked = t.pages.around(at, toRead)
			}
			k, v := move()
			if len(k) > bbolt.MaxKeySize || k != nil && v == nil {
				return t.store.damaged("a record is malformed")
			}
			key, value = string(k), v
			if key != "" && (r.Reverse && key >= cmp.Or(last, r.To) || !r.Reverse && (key <= last || key < r.From)) {
				return t.store.damaged("its keys are out of order")
			}
			last, at = key, key
			return nil
		})
		if err != nil || key == "" || !r.holds(key) || !visit(key, value) {
			return err
		}
	}
}
