package backup

import (
	"bufio"
	"compress/flate"
	"context"
	"encoding/binary"
	"errors"
	"io"
	"io/fs"

	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/vault"
)

// Inside the vault's seal, a backup is a DEFLATE stream of a snapshot's items.
// Each has a head of seven bytes, then its key and its value:
//
//	1 byte    1 if the store seals the value, else 0
//	2 bytes   the key's length, big-endian
//	4 bytes   the value's length
const (
	itemHeadSize = 7
	maxItemValue = 1 << 30
)

func writeItem(w io.Writer, it item) error {
	frame := make([]byte, 1, itemHeadSize+len(it.key)+len(it.value))
	if it.isSealed {
		frame[0] = 1
	}
	frame = binary.BigEndian.AppendUint16(frame, uint16(len(it.key)))
	frame = binary.BigEndian.AppendUint32(frame, uint32(len(it.value)))
	_, err := w.Write(append(append(frame, it.key...), it.value...))
	return err
}

// readItem returns io.EOF only between items.
func readItem(r io.Reader) (item, error) {
	var head [itemHeadSize]byte
	if _, err := io.ReadFull(r, head[:]); err != nil {
		return item{}, err
	}
	keySize, valueSize := int(binary.BigEndian.Uint16(head[1:])), binary.BigEndian.Uint32(head[3:])
	if head[0] > 1 || keySize == 0 || valueSize > maxItemValue {
		return item{}, vault.ErrDamaged
	}
	size := keySize + int(valueSize)
	body, err := io.ReadAll(io.LimitReader(r, int64(size))) // takes memory only for what is really there
	if err != nil {
		return item{}, err
	} else if len(body) < size {
		return item{}, io.ErrUnexpectedEOF
	}
	return item{string(body[:keySize]), body[keySize:], head[0] == 1}, nil
}

// A Reader reads a backup once.
type Reader struct {
	vault    *vault.Vault
	contents *bufio.Reader
}

// Open reads the start of a backup.
func Open(file io.Reader, recovery vault.Key) (Reader, error) {
	v, contents, err := vault.OpenBackup(file, recovery)
	if err != nil {
		return Reader{}, explainBackup(err)
	}
	return Reader{v, bufio.NewReader(contents)}, nil
}

// each visits the items. They are a sound store only if it returns no error.
func (b Reader) each(visit func(item) error) (api.Snapshot, error) {
	check := inspection{signer: b.vault}
	items := bufio.NewReader(flate.NewReader(b.contents))
	for {
		it, err := readItem(items)
		if err == io.EOF { //nolint:errorlint // a wrapped one means that the file was cut
			break
		} else if err != nil {
			return api.Snapshot{}, explainBackup(err)
		}
		if err := check.add(it); err != nil {
			return api.Snapshot{}, inBackup(err)
		}
		if err := visit(it); err != nil {
			return api.Snapshot{}, err
		}
	}
	// The seal is known to be whole only when its end has been read.
	if _, err := b.contents.ReadByte(); err != io.EOF { // a wrapped one means that it was cut
		return api.Snapshot{}, explainBackup(err)
	}
	taken, err := check.finish()
	return taken, inBackup(err)
}

// Verify reads the backup to its end, and checks its seal and its audit chain.
func (b Reader) Verify(ctx context.Context) (api.Snapshot, error) {
	return b.each(func(item) error { return ctx.Err() })
}

func otherBackupHint() api.Phrase {
	return api.Say("hint.other_backup", "Nothing was changed. Use another copy of it, or an earlier backup.")
}

func inBackup(err error) error {
	if api.Is(err, api.Damaged) {
		return api.NewError(api.Damaged, "backup.damage_inside", "in the backup, %v", err).Advise(otherBackupHint())
	}
	return err
}

func explainBackup(err error) error {
	if e, ok := errors.AsType[*fs.PathError](err); ok {
		return api.NewError(api.Failed, "backup.backup_cannot_read", "the backup cannot be read: %v", e)
	}
	switch {
	case errors.Is(err, vault.ErrNotBackup):
		return api.NewError(api.Invalid, "backup.file_not_backup", "the file is not an icp backup").WithHint("Name a file that `icp backup` wrote.")
	case errors.Is(err, vault.ErrWrongKey):
		return api.NewError(api.Invalid, "backup.recovery_key_does_not_open", "the recovery key does not open this backup").
			WithHint("Use the recovery key that the store had when the backup was taken. The master key does not open a backup.")
	}
	return api.NewError(api.Damaged, "backup.backup_damaged", "the backup is damaged, cut short or altered").Advise(otherBackupHint())
}
