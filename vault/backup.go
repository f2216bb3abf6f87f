package vault

import (
	"bufio"
	"encoding/json"
	"errors"
	"io"

	"filippo.io/age"
)

// A backup is an age file (age-encryption.org/v1), which refuses to open if it
// is cut, extended or reordered. Its one stanza is a backupKeys in JSON.
const (
	backupIntro  = "age-encryption.org/v1\n-> " + backupStanza + "\n"
	backupStanza = "icp-backup"
	backupPlace  = "icp backup"
)

// ErrNotBackup says that a file does not even start like a backup.
var ErrNotBackup = errors.New("not an icp backup")

type backupKeys struct {
	Header  json.RawMessage `json:"header"`   // for the recovery key alone
	FileKey []byte          `json:"file_key"` // sealed by the ring in Header
}

// SealBackup returns a writer that seals all it is given into w, together with
// the ring, so that the recovery key alone opens it. Close completes the backup.
func (v *Vault) SealBackup(w io.Writer) (io.WriteCloser, error) { return age.Encrypt(w, backupLock{v}) }

type backupLock struct{ vault *Vault }

func (l backupLock) Wrap(fileKey []byte) ([]*age.Stanza, error) {
	header, err := l.vault.header(nil)
	if err != nil {
		return nil, err
	}
	body, err := json.Marshal(backupKeys{header, l.vault.Seal(backupPlace, fileKey)})
	return []*age.Stanza{{Type: backupStanza, Body: body}}, err
}

// OpenBackup returns the ring and the contents of what SealBackup wrote. The
// contents are whole only if reading them ends in io.EOF.
func OpenBackup(r io.Reader, recovery Key) (*Vault, io.Reader, error) {
	in := bufio.NewReader(r)
	if intro, err := in.Peek(len(backupIntro)); err != nil && !errors.Is(err, io.EOF) {
		return nil, nil, err
	} else if string(intro) != backupIntro {
		return nil, nil, ErrNotBackup
	}
	opener := backupOpener{recovery: recovery}
	contents, err := age.Decrypt(in, &opener)
	if err != nil && !errors.Is(err, ErrWrongKey) {
		err = ErrDamaged
	}
	return opener.vault, contents, err
}

type backupOpener struct {
	recovery Key
	vault    *Vault
}

func (o *backupOpener) Unwrap(stanzas []*age.Stanza) (fileKey []byte, err error) {
	var keys backupKeys
	if len(stanzas) != 1 || json.Unmarshal(stanzas[0].Body, &keys) != nil {
		return nil, ErrDamaged
	}
	if o.vault, err = Recover(keys.Header, o.recovery); err != nil {
		return nil, err
	}
	return o.vault.Unseal(backupPlace, keys.FileKey)
}
