package home

import (
	"cmp"
	"context"
	"errors"
	"io"
	"os"
	"slices"
	"time"

	"github.com/icp/icp/internal/sys/atomicfile"
	"github.com/icp/icp/ism"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/vault"
)

// A Restoration says how to make the home's store from a backup.
type Restoration struct {
	Backup   io.ReadSeeker
	Recovery vault.Key
	// Database, if set, is the URL of a database to take the store from now on.
	Database string
	// Key is nil to keep the home's master key, or if it has none, to use the keyring.
	Key        *KeyPlace
	Passphrase func() (string, error) // of the home's present key
	Replace    bool
}

// Restored says what a Restore did.
type Restored struct {
	api.Snapshot
	// Kept is the file that holds the store from before, if there is one.
	Kept string `json:"kept,omitempty"`
}

// Restore checks a whole backup, and only then makes it the home's store.
func (h *Home) Restore(ctx context.Context, r Restoration) (done Restored, err error) {
	if h.HasStore() && !r.Replace && (h.Database == "" && exists(h.StoreFile()) || r.Database != "" && r.Database != h.Database) {
		return done, api.NewError(api.Invalid, "home.store_in_the_way", "there is already a store in %s", h.Dir).
			WithHint("Name another home with --home, or add --replace to put the backup in its place.")
	}
	// The nodes of a database continue with the restored records. Any other server would keep the old ones.
	if err := h.refuseIfServed(); err != nil && (h.Database == "" || cmp.Or(r.Database, h.Database) != h.Database) {
		return done, err
	}
	t, err := h.transitionForRestore(r)
	if err != nil {
		return done, err
	}
	if done.Snapshot, err = ism.VerifyBackup(ctx, r.Backup, r.Recovery); err != nil {
		return done, err
	}
	if _, err := r.Backup.Seek(0, io.SeekStart); err != nil {
		return done, api.NewError(api.Invalid, "home.backup_cannot_read_second_time", "the backup cannot be read a second time: %v", err).
			WithHint("Save it in a file first.")
	}
	if err := h.makeDir(); err != nil {
		return done, err
	}
	// When the store moves, Replace allows giving up the home's store, but not a store in the new place.
	moves := h.HasStore() && t.next.Database != h.Database
	leavesFile := moves && h.Database == ""
	done.Kept, err = ism.Restore(ctx, t.options(), ism.Restoration{Backup: r.Backup, Recovery: r.Recovery, Replace: r.Replace && !moves, Keep: t.prepare})
	if e, ok := errors.AsType[*api.Error](err); ok && moves && slices.Contains(e.Field, "replace") {
		err = api.NewError(api.Invalid, "home.database_holds_store_already", "the database %s holds a store already", t.next.Database).
			WithHint("Name an empty one. To delete that store, restore over it from an empty home, with --home and --replace.")
	}
	err = t.finish(ctx, err)
	if err == nil && leavesFile {
		// A panel that is still open must not go on writing to the file.
		kept := h.StoreFile() + ".before-" + time.Now().UTC().Format("20060102-150405")
		if atomicfile.Rename(h.StoreFile(), kept) == nil {
			done.Kept = kept
		}
	}
	return done, err
}

func (h *Home) transitionForRestore(r Restoration) (*keyTransition, error) {
	database := cmp.Or(r.Database, h.Database)
	if r.Key != nil || !h.HasStore() {
		return h.newTransitionExcept(database, *cmp.Or(r.Key, &KeyPlace{}), r.Recovery)
	}
	if err := checkDatabase(database); err != nil && database != "" {
		return nil, err
	}
	key, err := h.masterKey(r.Passphrase)
	if err != nil {
		return nil, api.AsError(err).
			Advise(api.Say("hint.give_restored_store_new_one", "To give the restored store a new one, add --key-file, --passphrase or --keyring."))
	}
	t := &keyTransition{home: h, next: h.Settings, key: key}
	t.next.Database = database
	return t, nil
}

// newTransitionExcept is newTransition, but refuses the recovery key as the master key.
func (h *Home) newTransitionExcept(database string, place KeyPlace, recovery vault.Key) (*keyTransition, error) {
	t, err := h.newTransition(database, place)
	if err == nil && t.key == recovery {
		return nil, api.NewError(api.Invalid, "home.holds_recovery_key",
			"%s holds the recovery key, which must not stay on this machine as the master key", place.File).
			WithHint("Give --key-file a file that does not exist yet.").At("key_file")
	}
	return t, err
}

func exists(path string) bool {
	_, err := os.Lstat(path)
	return err == nil
}
