package store

import (
	"maps"
	"slices"
)

// A Buffer is a Tx that keeps its writes to itself until Flush. Dropping it
// rolls them back, so calls that share one commit can still fail one by one.
type Buffer struct {
	base   Tx
	writes map[string][]byte // nil deletes
}

// NewBuffer returns an empty Buffer over base.
func NewBuffer(base Tx) *Buffer { return &Buffer{base, map[string][]byte{}} }

// Get implements Tx.
func (b *Buffer) Get(key string) ([]byte, error) {
	if value, written := b.writes[key]; written {
		return value, nil
	}
	return b.base.Get(key)
}

// Put implements Tx.
func (b *Buffer) Put(key string, value []byte) error {
	b.writes[key] = value
	return nil
}

// Delete implements Tx.
func (b *Buffer) Delete(key string) error { return b.Put(key, nil) }

// Scan implements Tx.
func (b *Buffer) Scan(r Range, visit func(key string, value []byte) bool) error {
	var own []string
	for key := range b.writes {
		if r.holds(key) {
			own = append(own, key)
		}
	}
	slices.Sort(own)
	if r.Reverse {
		slices.Reverse(own)
	}
	more := true
	visitOwn := func() {
		if value := b.writes[own[0]]; value != nil {
			more = visit(own[0], value)
		}
		own = own[1:]
	}
	err := b.base.Scan(r, func(key string, value []byte) bool {
		if _, replaced := b.writes[key]; replaced {
			return true
		}
		for more && len(own) > 0 && (own[0] < key) != r.Reverse {
			visitOwn()
		}
		more = more && visit(key, value)
		return more
	})
	for err == nil && more && len(own) > 0 {
		visitOwn()
	}
	return err
}

// Empty reports whether there is nothing to flush.
func (b *Buffer) Empty() bool { return len(b.writes) == 0 }

// Flush hands the writes to the base in key order: bbolt takes quadratic time
// over many keys in any other.
func (b *Buffer) Flush() error {
	for _, key := range slices.Sorted(maps.Keys(b.writes)) {
		var err error
		if value := b.writes[key]; value == nil {
			err = b.base.Delete(key)
		} else {
			err = b.base.Put(key, value)
		}
		if err != nil {
			return err
		}
	}
	clear(b.writes)
	return nil
}
