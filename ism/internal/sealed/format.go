package sealed

import (
	"context"
	"strconv"

	"github.com/icp/icp/internal/formats/audit"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/store"
	"github.com/icp/icp/vault"
)

// Format is the version of all that is stored. FormatKey and VaultKey hold plain text. Every other
// value is sealed to its key, except for the one byte of an index entry, whose key says all. A key is
// a table's prefix and then either a blinded name or a big-endian number, so keys show how many
// records there are and nothing more. ism/testdata/tables.txt lists the tables.
const Format = 1

// The keys of the records that every store has.
const (
	FormatKey = "format" // Format, in decimal
	VaultKey  = "vault"  // the vault's header
	StateKey  = "state"
	PlantKey  = "plant"
)

// ReplyPrefix leads to the replies that the gate keeps for retries. A backup leaves them out.
const ReplyPrefix = "q/"

// IsMark reports whether a value is an index entry's, which is not sealed.
func IsMark(value []byte) bool { return len(value) == 1 && value[0] == 1 }

// IsSealed reports whether a stored value ought to open with a data key.
func IsSealed(key string, value []byte) bool {
	return key != FormatKey && key != VaultKey && !IsMark(value)
}

// ErrDamagedKeys is the error for a header that cannot be read.
func ErrDamagedKeys() error {
	return store.Damaged("store.store_keys_damaged_altered", "the store's keys are damaged or were altered")
}

// ReadHeader returns the vault's header of a store in a format that we know.
func ReadHeader(tx store.Tx) ([]byte, error) {
	text, err := tx.Get(FormatKey)
	if err != nil {
		return nil, err
	}
	if err := CheckFormat("store", text); err != nil {
		return nil, err
	}
	return tx.Get(VaultKey)
}

// CheckFormat refuses the format version of a store or a backup that this icp cannot read.
func CheckFormat(of string, text []byte) error {
	switch version, err := strconv.Atoi(string(text)); {
	case err != nil || version < 1:
		return store.Damaged("store.no_format_version", "the %s has no format version, so it is damaged or not icp's", of)
	case version > Format:
		return api.NewError(api.Unavailable, "store.format_knows_formats_up",
			"the %s has format %d, and this icp knows formats up to %d", of, version, Format).
			WithHint("Install the newer icp that wrote it.")
	}
	return nil
}

// Create writes a new store, whole or not at all. Fill adds the first records, and returns the first
// audit record. Keep is called last, and the store is not made if it fails.
func (db *DB) Create(ctx context.Context, v *vault.Vault, fill func(*Tx) api.Record, keep func() error) error {
	header, err := v.Header(db.Master)
	if err != nil {
		return err
	}
	return db.Store.Update(ctx, func(raw store.Tx) error {
		existing, err := raw.Get(FormatKey)
		if err != nil {
			return err
		}
		if existing != nil {
			return api.NewError(api.Invalid, "store.already_there", "there is a store there already").
				WithHint("Name another home or database. `icp serve --database URL --key-file F` joins a database's store.")
		}
		tx := NewTx(raw, v)
		tx.Fail(raw.Put(FormatKey, []byte(strconv.Itoa(Format))))
		tx.Fail(raw.Put(VaultKey, header))
		t := Trail{Tx: tx, Head: &audit.Head{}}
		t.Append(fill(tx))
		t.Sign()
		if tx.Err() != nil {
			return tx.Err()
		}
		return keep()
	})
}
