package store

import (
	"context"
	"errors"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"strconv"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"go.etcd.io/bbolt"
	berrors "go.etcd.io/bbolt/errors"

	"github.com/icp/icp/internal/sys/disk"
	"github.com/icp/icp/internal/sys/owneronly"
	"github.com/icp/icp/ism/api"
)

const bucket = "icp"

// A Bolt is a Store in one bbolt file. Unless told to Hold the file, it opens
// it for each transaction, so that several panels and commands can share it.
type Bolt struct {
	// LockTimeout is how long a transaction waits for other processes.
	LockTimeout time.Duration
	// Yield, if set, can end that wait early with an error of its own.
	Yield func() error

	path   string
	txLock sync.RWMutex // so that this process's goroutines need not poll the file lock
	held   atomic.Pointer[bbolt.DB]
	closed bool
	mapped int // bytes to map at the least
}

// OpenBolt returns the store in the file at path, without touching it yet.
func OpenBolt(path string) *Bolt { return &Bolt{LockTimeout: defaultLockTimeout, path: path} }

// CreateBolt makes an empty store at path, where there must be nothing or an empty file.
func CreateBolt(path string) (*Bolt, error) {
	b := OpenBolt(path)
	if file, err := owneronly.Create(path); err == nil { // if not, it is there, or bbolt will say what is wrong
		_ = file.Close()
	}
	db, err := bbolt.Open(path, 0o600, &bbolt.Options{Timeout: b.LockTimeout})
	if err != nil {
		return nil, b.unwritable(err)
	}
	err = db.Update(func(tx *bbolt.Tx) error {
		_, err := tx.CreateBucket([]byte(bucket))
		return err
	})
	if err := errors.Join(err, db.Close()); err != nil {
		return nil, b.unwritable(err)
	}
	return b, nil
}

// Hold keeps the file open, and other processes out, until Close. It must be
// called before the store is shared among goroutines.
func (b *Bolt) Hold(ctx context.Context) error {
	// Mapping more of the file waits for every reader, and stalls every launch
	// behind a long export. Windows would make the file as large as the map.
	if runtime.GOOS != "windows" && strconv.IntSize == 64 {
		b.mapped = 1 << 30
	}
	db, err := b.open(ctx, true)
	if err != nil && api.AsError(err).Key == "store.no_address_space" { // as under ulimit -v
		b.mapped = 0
		db, err = b.open(ctx, true)
	}
	b.held.Store(db)
	return err
}

// Close implements Store.
func (b *Bolt) Close() error {
	b.txLock.Lock()
	defer b.txLock.Unlock()
	b.closed = true
	if db := b.held.Load(); db != nil {
		return db.Close()
	}
	return nil
}

// reopen replaces a held file whose memory map is gone. bbolt drops the old map before it makes a larger one,
// which fails on a full disk under Windows, and without enough address space anywhere.
func (b *Bolt) reopen(ctx context.Context, lost *bbolt.DB) error {
	b.txLock.Lock()
	defer b.txLock.Unlock()
	if b.closed || b.held.Load() != lost {
		return nil
	}
	_ = lost.Close()
	db, err := b.open(ctx, true)
	if err == nil {
		b.held.Store(db)
	}
	return err
}

// CheckRoom fails if the file's disk is all but full. Some commits still fit into the file's own free pages then, and others do not.
func (b *Bolt) CheckRoom() error {
	room, err := disk.At(b.path) // which may be mounted by itself
	if err != nil {
		room, err = disk.At(filepath.Dir(b.path))
	}
	if err == nil && room.Free < 1<<20 {
		return NoRoom(b.path, "less than 1 MiB is free")
	}
	return nil
}

// View implements Store.
func (b *Bolt) View(ctx context.Context, fn func(Tx) error) error { return b.transact(ctx, false, fn) }

// Update implements Store.
func (b *Bolt) Update(ctx context.Context, fn func(Tx) error) error { return b.transact(ctx, true, fn) }

func (b *Bolt) transact(ctx context.Context, writable bool, fn func(Tx) error) (err error) {
	db := b.held.Load()
	if db == nil {
		lock := b.txLock.RLocker()
		if writable {
			lock = &b.txLock
		}
		lock.Lock()
		defer lock.Unlock()
		if db, err = b.open(ctx, writable); err != nil {
			return err
		}
		defer db.Close()
	}
	tx, err := db.Begin(writable)
	if errors.Is(err, berrors.ErrInvalidMapping) || errors.Is(err, berrors.ErrDatabaseNotOpen) {
		if err := b.reopen(ctx, db); err != nil {
			return err
		}
		tx, err = b.held.Load().Begin(writable)
	}
	if err != nil {
		return api.NewError(api.Unavailable, "store.store_cannot_read", "the store %s cannot be read: %v", b.path, err)
	}
	defer func() { _ = b.catchDamage(tx.Rollback) }()

	records := &boltTx{store: b, pages: pagesOf(tx)}
	err = b.catchDamage(func() error {
		if writable {
			records.pages.meta()
		}
		records.bucket = records.pages.findRecords(tx)
		if records.bucket == nil {
			return b.damaged("it holds no records")
		}
		records.bucket.FillPercent = 0.9 // most writes append to the audit trail
		return nil
	})
	if err != nil {
		return err
	}
	if err := fn(records); err != nil || !records.dirty {
		return err
	}
	return b.catchDamage(func() error { return b.unwritable(tx.Commit()) })
}

// open polls for the file lock itself, since bbolt would sleep 50 ms a time.
func (b *Bolt) open(ctx context.Context, writable bool) (*bbolt.DB, error) {
	deadline, ask := time.Now().Add(b.LockTimeout), time.Now()
	for pause := 200 * time.Microsecond; ; pause = min(2*pause, 4*time.Millisecond) {
		db, err := b.tryOpen(writable)
		if !errors.Is(err, berrors.ErrTimeout) {
			return db, err
		}
		if b.Yield != nil && time.Now().After(ask) {
			if err := b.Yield(); err != nil {
				return nil, err
			}
			ask = time.Now().Add(100 * time.Millisecond)
		}
		if time.Now().After(deadline) {
			return nil, api.NewError(api.Unavailable, "store.store_busy", "the store %s has been busy for %s", b.path, b.LockTimeout).
				WithHint("Another process holds it. Try again, or look for a stopped or stuck icp.")
		}
		select {
		case <-ctx.Done():
			return nil, ctx.Err()
		case <-time.After(pause/2 + rand.N(pause)):
		}
	}
}

func (b *Bolt) tryOpen(writable bool) (db *bbolt.DB, err error) {
	// On Windows, opening to write pads the file, which would hide that it was cut short.
	if writable && runtime.GOOS == "windows" {
		if db, err = b.tryOpen(false); err != nil {
			return nil, err
		}
		_ = db.Close()
	}
	var file *os.File
	options := &bbolt.Options{
		Timeout:         time.Nanosecond,
		ReadOnly:        !writable,
		NoStatistics:    true,
		InitialMmapSize: b.mapped,
		// bbolt would make a new store of a missing or emptied file.
		OpenFile: func(path string, flag int, mode os.FileMode) (*os.File, error) {
			info, err := os.Stat(path)
			if err == nil && info.Size() == 0 {
				return nil, b.damaged("the file is empty")
			}
			file, err = os.OpenFile(path, flag&^os.O_CREATE, mode)
			return file, err
		},
	}
	returned := false
	err = b.catchDamage(func() (err error) {
		db, err = bbolt.Open(b.path, 0o600, options)
		returned = true
		return err
	})
	switch {
	case !returned:
		unlock(file)
		return nil, err
	case err == nil:
		return db, b.checkFile(db, file)
	case errors.Is(err, berrors.ErrTimeout), api.Is(err, api.Damaged):
		return nil, err
	case errors.Is(err, fs.ErrNotExist):
		return nil, api.NewError(api.Unavailable, "store.store_missing", "the store %s is missing", b.path).
			WithHint("Put the file back, or use `icp restore` with a backup.")
	case file == nil:
		return nil, api.NewError(api.Unavailable, "store.store_cannot_opened", "the store cannot be opened: %v", err).
			WithHint("Run icp under the account that owns the store.")
	case errors.Is(err, syscall.ENOMEM):
		return nil, api.NewError(api.Unavailable, "store.no_address_space", "the store %s cannot be mapped into memory: %v", b.path, err).
			WithHint("Raise the limit on address space: ulimit -v, or LimitAS= of a service.")
	case errors.As(err, new(syscall.Errno)): // the system's trouble says nothing about what the file holds
		return nil, api.NewError(api.Unavailable, "store.store_cannot_opened", "the store cannot be opened: %v", err)
	}
	return nil, b.damaged(err)
}

// checkFile closes db if its file was cut short, before a write can make that
// worse, or if Replace set it aside between our opening and our locking it.
func (b *Bolt) checkFile(db *bbolt.DB, file *os.File) error {
	err := db.View(func(tx *bbolt.Tx) error {
		info, err := file.Stat()
		if err != nil || info.Size() < tx.Size() {
			return b.damaged("the file is cut short")
		}
		if now, err := os.Stat(b.path); err != nil || !os.SameFile(info, now) {
			return berrors.ErrTimeout // so that open tries again
		}
		return b.catchDamage(func() error {
			ps := pagesOf(tx)
			ps.meta()
			if !db.IsReadOnly() && ps.findRecords(tx) != nil {
				ps.checkForWriting()
			}
			return nil
		})
	})
	if err != nil {
		_ = db.Close()
	}
	return err
}

// catchDamage runs a call into bbolt, which panics on a damaged page, and faults in
// its memory map if the file is cut short.
func (b *Bolt) catchDamage(call func() error) (err error) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		if recover() != nil {
			err = b.damaged("a page cannot be read")
		}
	}()
	return call()
}

func (b *Bolt) damaged(cause any) error {
	return Damaged("store.store_damaged", "the store %s is damaged: %v", b.path, cause)
}

func (b *Bolt) unwritable(err error) error {
	if err == nil {
		return nil
	}
	if disk.IsFull(err) {
		return NoRoom(b.path, err)
	}
	return api.NewError(api.Unavailable, "store.store_cannot_written", "the store %s cannot be written, so nothing was done: %v", b.path, err).
		WithHint("Check that its disk works and has room, and try again.")
}

// NoRoom returns the error for a full disk. A launcher knows it by its key, and waits.
func NoRoom(place string, cause any) *api.Error {
	return api.NewError(api.Unavailable, "store.no_room", "the disk of the store %s is full, so nothing was done: %v", place, cause).
		WithHint("Make room on it, and try again.")
}

// Damaged returns the error for stored data that is not as it was written.
func Damaged(key, format string, args ...any) *api.Error {
	return api.NewError(api.Damaged, key, format, args...).
		Advise(api.Say("hint.restore_a_backup", "Nothing was changed. Keep a copy of the store, and use `icp restore --replace` with the latest backup."))
}
