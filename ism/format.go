package ism

import (
	"bytes"
	"context"
	"errors"
	"strconv"

	"github.com/icp/icp/internal/formats/audit"
	"github.com/icp/icp/internal/policy"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/store"
	"github.com/icp/icp/vault"
)

// format is the version of all that is stored. Two keys hold plain text:
//
//	format   this number, in decimal
//	vault    the vault's header
//
// Every other value is sealed to its key, but for the one byte of an index
// entry, whose key says all. A key is a table's prefix and then
// either a blinded name or a big-endian number, so keys show how many records
// there are and nothing more. The tables are declared beside their types.
const format = 1

const (
	formatKey = "format"
	vaultKey  = "vault"
)

// isMark reports whether a value is an index entry's, which is not sealed.
func isMark(value []byte) bool { return len(value) == 1 && value[0] == 1 }

// isSealed reports whether a stored value ought to open with a data key.
func isSealed(key string, value []byte) bool {
	return key != formatKey && key != vaultKey && !isMark(value)
}

func (o Options) open() (store.Store, error) {
	if o.Database != "" {
		return store.OpenPostgres(o.Database)
	}
	file := store.OpenBolt(o.File)
	file.Yield = o.Yield
	return file, nil
}

// create is open, after making an empty store if there is none.
func (o Options) create(ctx context.Context) (store.Store, error) {
	if o.Database != "" {
		return store.CreatePostgres(ctx, o.Database)
	}
	return store.CreateBolt(o.File)
}

// openKeys is the vault with the header that it was opened from. Another
// process may rotate the keys, so each transaction compares the header.
type openKeys struct {
	header []byte
	vault  *vault.Vault
}

// unseal checks the store's format and opens its vault.
func (s *ISM) unseal(tx store.Tx) (*vault.Vault, error) {
	header, err := readHeader(tx)
	if err != nil {
		return nil, err
	}
	if k := s.keys.Load(); k != nil && bytes.Equal(k.header, header) {
		return k.vault, nil
	}
	v, err := vault.Open(header, s.master)
	if errors.Is(err, vault.ErrWrongKey) {
		return nil, api.Errorf(api.Unavailable, "the master key does not open this store").
			WithHint("Use the key that the store was made with. If it is lost, `icp key recover` takes the recovery key.")
	} else if err != nil {
		return nil, errDamagedKeys()
	}
	s.keys.Store(&openKeys{bytes.Clone(header), v})
	return v, nil
}

func errDamagedKeys() error { return store.Damaged("the store's keys are damaged or were altered") }

// readHeader returns the vault's header of a store in a format that we know.
func readHeader(tx store.Tx) ([]byte, error) {
	text, err := tx.Get(formatKey)
	if err != nil {
		return nil, err
	}
	if err := checkFormat("store", text); err != nil {
		return nil, err
	}
	return tx.Get(vaultKey)
}

func checkFormat(of string, text []byte) error {
	switch version, err := strconv.Atoi(string(text)); {
	case err != nil || version < 1:
		return store.Damaged("the %s has no format version, so it is damaged or not icp's", of)
	case version > format:
		return api.Errorf(api.Unavailable, "the %s has format %d, and this icp knows formats up to %d", of, version, format).
			WithHint("Install the newer icp that wrote it.")
	}
	return nil
}

// Create makes a store whose first user is an administrator and an auditor.
// Before the store exists it hands the recovery key to keep, and gives up if
// that fails.
func Create(ctx context.Context, o Options, admin, password string, keep func(recovery vault.Key) error) error {
	s := newISM(nil, o)
	first := &account{User: api.User{Name: admin, Roles: []string{api.RoleAdmin, api.RoleAuditor}}}
	if err := checkUser(&first.User); err != nil {
		return err
	}
	hash, err := s.hashNew(ctx, defaultSettings().rulesFor(first), password)
	if err != nil {
		return err
	}
	first.setPassword(hash, true, s.now())
	v, recovery := vault.New()
	header, err := v.Header(o.Key)
	if err != nil {
		return err
	}
	if s.store, err = o.create(ctx); err != nil {
		return err
	}
	defer s.Close()
	return s.store.Update(ctx, func(tx store.Tx) error {
		if existing, err := tx.Get(formatKey); err != nil {
			return err
		} else if existing != nil {
			return api.Errorf(api.Invalid, "there is a store there already").
				WithHint("Name another home or database. `icp serve --database URL --key-file F` joins a database's store.")
		}
		r := newRecords(tx, v)
		r.fail(tx.Put(formatKey, []byte(strconv.Itoa(format))))
		r.fail(tx.Put(vaultKey, header))
		if err := s.found(r, first); err != nil {
			return err
		}
		return keep(recovery)
	})
}

// found writes a new store's first records.
func (s *ISM) found(r *records, first *account) error {
	st := state{Policy: newStamp()}
	for _, role := range policy.BuiltInRoles() {
		role.Identity = api.Identity{ID: st.newID(), Revision: 1}
		roleTable.put(r, role.Name, &role)
	}
	first.Identity = api.Identity{ID: st.newID(), Revision: 1}
	accountTable.put(r, first.Name, first)
	plantRecord.put(r, &plant{Revision: 1})
	stateRecord.put(r, &st)

	t := trail{records: r, head: &audit.Head{}}
	t.append(recorded(api.Record{Event: "init", Outcome: api.OutcomeOK, User: first.Name, UserID: first.ID, Station: s.host},
		detail{"format": format, "roles": first.Roles}, s.now()))
	t.sign()
	return r.err()
}
