package home

import (
	"cmp"
	"crypto/rand"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"unicode/utf8"

	"github.com/icp/icp/internal/sys/atomicfile"
	"github.com/icp/icp/internal/sys/keyring"
	"github.com/icp/icp/internal/text/textfile"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/vault"
)

const (
	wrappedKeyFile = "master.key"
	minPassphrase  = 15
)

// A KeyPlace says where to keep a master key: in a file, behind a passphrase,
// or, if both are empty, in the OS keyring.
type KeyPlace struct {
	File       string
	Passphrase string
}

// newKey returns the master key to keep at place, or says why none can be kept
// there. A key file that exists is used, and never replaced.
func (place KeyPlace) newKey() (vault.Key, error) {
	switch {
	case place.File != "" && place.Passphrase != "":
		return vault.Key{}, api.NewError(api.Invalid, "home.key_kept_either_file_behind",
			"the key is kept either in a file or behind a passphrase, not both")
	case place.File != "":
		if _, err := os.Lstat(place.File); err == nil {
			key, err := ReadKey(place.File)
			if err != nil {
				return key, api.AsError(err).Advise(api.Say("hint.name_file_does_not_exist", "Name a file that does not exist yet.")).At("key_file")
			}
			return key, nil
		}
	case place.Passphrase != "":
		if utf8.RuneCountInString(place.Passphrase) < minPassphrase {
			return vault.Key{}, api.NewError(api.Invalid, "home.passphrase_shorter_than_characters",
				"the passphrase is shorter than %d characters", minPassphrase).At("passphrase")
		}
	default:
		if err := keyring.Check(); err != nil {
			return vault.Key{}, api.NewError(api.Unavailable, "home.master_key_cannot_kept_keyring",
				"the master key cannot be kept in the keyring: %v", err).
				WithHint("Keep it in a key file (--key-file) or behind a passphrase (--passphrase).")
		}
	}
	return vault.NewKey(), nil
}

// saveKey stores the master key at its place, and notes that in the next
// settings. It never overwrites a key, which the store may still need.
func (t *keyTransition) saveKey() error {
	h, next := t.home, &t.next
	next.KeyringEntry, next.KeyFile, next.Passphrase, next.WrappedKey = "", "", false, ""
	switch {
	case t.place.File != "":
		file, err := filepath.Abs(t.place.File)
		if err != nil {
			return err
		}
		next.KeyFile = file
		if inside, err := filepath.Rel(h.Dir, file); err == nil && filepath.IsLocal(inside) {
			next.KeyFile = inside
		}
		if present, err := ReadKey(file); err == nil && present == t.key {
			return nil
		}
		return t.undoIfWritten(file, writeKey(file, t.key, "icp master key. Whoever can read this file and the store can read every secret."))
	case t.place.Passphrase != "":
		next.Passphrase = true
		if exists(h.path(wrappedKeyFile)) {
			next.WrappedKey = "master-" + t.key.ID()[:8] + ".key"
		}
		wrapped, err := t.key.Wrap(t.place.Passphrase)
		if err != nil {
			return err
		}
		return t.undoIfWritten(h.path(next.wrappedKey()), atomicfile.WriteNew(h.path(next.wrappedKey()), wrapped))
	}
	next.KeyringEntry = "master key " + rand.Text()[:12]
	t.undo = append(t.undo, func() { _ = keyring.Delete(next.KeyringEntry) })
	return keyring.Set(next.KeyringEntry, t.key.Text())
}

// undoIfWritten takes the result of writing a new file, and notes the file for removal after a failure.
func (t *keyTransition) undoIfWritten(file string, err error) error {
	if err == nil {
		t.undo = append(t.undo, func() { _ = os.Remove(file) })
	}
	return err
}

func (s Settings) wrappedKey() string { return cmp.Or(s.WrappedKey, wrappedKeyFile) }

// KeyPath returns the file that holds the master key, plain or under its passphrase, or "".
func (h *Home) KeyPath() string {
	switch {
	case h.KeyFile != "":
		return h.path(h.KeyFile)
	case h.Passphrase:
		return h.path(h.wrappedKey())
	}
	return ""
}

func writeKey(file string, key vault.Key, comment string) error {
	if err := os.MkdirAll(filepath.Dir(file), 0o700); err != nil {
		return err
	}
	return atomicfile.WriteNew(file, []byte("# "+comment+"\n"+key.Text()+"\n"))
}

// ReadKey reads a key file or a recovery file.
func ReadKey(file string) (vault.Key, error) {
	data, err := textfile.Read(file, 64<<10)
	if err != nil {
		return vault.Key{}, err
	}
	text, err := textfile.Decode(data, "")
	if err != nil {
		text = string(data) // a key is ASCII, whatever the code page of the comments beside it
	}
	key, err := vault.ParseKey(text)
	if err != nil {
		return key, api.NewError(api.Invalid, "home.does_not_hold_key", "%s does not hold a key: %v", file, err)
	}
	return key, nil
}

func (h *Home) masterKey(passphrase func() (string, error)) (vault.Key, error) {
	var key vault.Key
	var err error
	switch {
	case h.KeyFile != "":
		key, err = ReadKey(h.KeyPath())
	case h.Passphrase:
		return h.unwrap(passphrase)
	case h.KeyringEntry != "":
		var text string
		if text, err = keyring.Get(h.KeyringEntry); err == nil {
			key, err = vault.ParseKey(text)
		} else if errors.Is(err, keyring.ErrNotFound) {
			err = errors.New("it is not in this account's keyring")
		}
	default:
		if _, absent := os.Stat(h.StoreFile()); errors.Is(absent, fs.ErrNotExist) {
			return key, api.NewError(api.Unavailable, "home.no_store", "there is no store in %s", h.Dir).
				WithHint("Run `icp` or `icp init` to set one up, or name another home with --home.")
		}
		err = errors.New("home.json, which says where it is kept, is missing")
	}
	if err != nil {
		return key, api.NewError(api.Unavailable, "home.master_key_cannot_read", "the master key cannot be read: %v", err).Advise(recoverHint())
	}
	return key, nil
}

func (h *Home) unwrap(passphrase func() (string, error)) (vault.Key, error) {
	wrapped, err := os.ReadFile(h.KeyPath())
	if err != nil {
		return vault.Key{}, api.NewError(api.Unavailable, "home.master_key_cannot_read", "the master key cannot be read: %v", err).
			Advise(recoverHint())
	}
	phrase, err := passphrase()
	if err != nil {
		return vault.Key{}, err
	}
	key, err := vault.Unwrap(wrapped, phrase)
	if errors.Is(err, vault.ErrWrongKey) {
		return key, api.NewError(api.Unavailable, "home.passphrase_does_not_open_store", "the passphrase does not open this store").
			Advise(recoverHint()).At("passphrase")
	} else if err != nil {
		return key, api.NewError(api.Damaged, "home.key_file_damaged", "%s is damaged", h.KeyPath()).Advise(recoverHint())
	}
	return key, nil
}

func recoverHint() api.Phrase {
	return api.Say("hint.recover_key", "If the key is lost, `icp key recover` takes the recovery key.")
}
