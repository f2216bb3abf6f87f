// Package store offers ordered key-value transactions. It knows nothing of
// what the keys and values mean.
//
// Its errors are *api.Error, with the code Unavailable or Damaged.
//
// Of this project, the package may import ism/api and internal/sys.
package store

import (
	"context"
	"errors"
	"time"
)

const defaultLockTimeout = 20 * time.Second

// ErrOccupied is Replace's refusal.
var ErrOccupied = errors.New("there is a store there already")

// A Store is safe for concurrent use, also by several processes.
type Store interface {
	// View runs fn on a snapshot.
	View(ctx context.Context, fn func(Tx) error) error
	// Update runs fn, once, while no other Update runs anywhere. If fn returns
	// nil, its writes and all that it read are durable when Update returns nil.
	// After an error the writes are gone, unless the error is InDoubt.
	Update(ctx context.Context, fn func(Tx) error) error
	// Replace puts what fill writes into an empty store in this one's place,
	// whole or not at all, and even if this one is missing or damaged. Unless
	// told to overwrite, it fails with ErrOccupied if there is anything to lose.
	// It returns the file that keeps the old records, if one does.
	Replace(ctx context.Context, overwrite bool, fill func(Store) error) (kept string, err error)
	// Check looks for damage that reading every record would not show.
	Check(ctx context.Context) error
	Close() error
}

// A Tx is a transaction. Values, whether given or returned, must not be
// changed, and those returned last only as long as the transaction.
type Tx interface {
	// Get returns nil for a key that is not there.
	Get(key string) ([]byte, error)
	// Put stores a value, which is never empty.
	Put(key string, value []byte) error
	Delete(key string) error
	// Scan visits the keys in r, in byte order, until visit returns false.
	// Visit may read, but must not write.
	Scan(r Range, visit func(key string, value []byte) bool) error
}

// A Range is the keys from From up to, but not including, To.
type Range struct {
	From, To string
	Reverse  bool
}

// Prefix returns the range of keys that start with prefix.
func Prefix(prefix string) Range {
	to := []byte(prefix)
	for len(to) > 0 && to[len(to)-1] == 0xff {
		to = to[:len(to)-1]
	}
	if len(to) == 0 {
		return Range{From: prefix, To: prefix + "\xff"} // no key of ours starts with 0xff
	}
	to[len(to)-1]++
	return Range{From: prefix, To: string(to)}
}

func (r Range) holds(key string) bool { return r.From <= key && key < r.To }
