package offline

import (
	"crypto/cipher"
	"crypto/hkdf"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"time"

	"golang.org/x/crypto/chacha20poly1305"

	"github.com/icp/icp/internal/sys/atomicfile"
	"github.com/icp/icp/internal/sys/filelock"
	"github.com/icp/icp/internal/sys/owneronly"
	"github.com/icp/icp/ism/api"
)

// The files of a folder. All but the lock are sealed with the station's key,
// bound to their own names, and replaced whole.
const (
	lockFile    = "lock"
	stateFile   = "state"
	cachePrefix = "cache-" // and a stamp: a user's cache, still under the ISM's seal
	spoolPrefix = "spool-" // and its first record's number: a full batch of records
	// damagedPrefix starts the new name of a file that could not be opened.
	damagedPrefix = "damaged-"

	lockTimeout = 10 * time.Second
)

var errDamaged = errors.New("it is damaged, was altered, or is sealed with another station's key")

// A folder is where a station keeps what an outage needs. The panels and
// commands of one home lock it one at a time, and wait for nothing while they hold the lock.
type folder struct {
	dir     string
	station [32]byte
	mu      sync.Mutex
}

// exists is false until somebody's cache has been kept.
func (f *folder) exists() bool {
	_, err := os.Lstat(f.dir)
	return err == nil
}

func (f *folder) lock() (release func(), _ error) {
	f.mu.Lock()
	file, err := f.awaitLock()
	if err != nil {
		f.mu.Unlock()
		return nil, err
	}
	return func() {
		file.Close()
		f.mu.Unlock()
	}, nil
}

func (f *folder) awaitLock() (*filelock.File, error) {
	if err := owneronly.MakeFolder(f.dir); err != nil {
		return nil, err
	}
	file, err := filelock.LockWithin(filepath.Join(f.dir, lockFile), lockTimeout)
	if errors.Is(err, filelock.ErrHeld) {
		return nil, errors.New("another icp, which may be stopped or stuck, has held it for " + lockTimeout.String())
	}
	return file, err
}

// cipherFor returns the cipher for one purpose. Its key also depends on secret, which may be empty.
func (f *folder) cipherFor(purpose, secret string) cipher.AEAD {
	// Neither fails for a key of this size.
	key, _ := hkdf.Key(sha256.New, f.station[:], []byte(secret), "icp offline v1 "+purpose, chacha20poly1305.KeySize)
	aead, _ := chacha20poly1305.NewX(key)
	return aead
}

func seal(aead cipher.AEAD, plain []byte) []byte {
	nonce := make([]byte, aead.NonceSize())
	rand.Read(nonce)
	return aead.Seal(nonce, nonce, plain, nil)
}

func unseal(aead cipher.AEAD, sealed []byte) ([]byte, error) {
	if n := aead.NonceSize(); len(sealed) >= n {
		if plain, err := aead.Open(nil, sealed[:n], sealed[n:], nil); err == nil {
			return plain, nil
		}
	}
	return nil, errDamaged
}

func (f *folder) read(name string) ([]byte, error) {
	sealed, err := os.ReadFile(filepath.Join(f.dir, name))
	if err != nil {
		return nil, err
	}
	return unseal(f.cipherFor(name, ""), sealed)
}

// write returns once the file would survive a power cut.
func (f *folder) write(name string, plain []byte) error {
	return atomicfile.Write(filepath.Join(f.dir, name), seal(f.cipherFor(name, ""), plain))
}

func (f *folder) remove(name string) error { return os.Remove(filepath.Join(f.dir, name)) }

func (f *folder) setAside(name string) error {
	return atomicfile.Rename(filepath.Join(f.dir, name), filepath.Join(f.dir, damagedPrefix+name))
}

// list returns the names that have a prefix, in order.
func (f *folder) list(prefix string) (found []string) {
	entries, _ := os.ReadDir(f.dir) // the lock in it has just been opened
	for _, e := range entries {
		if strings.HasPrefix(e.Name(), prefix) {
			found = append(found, e.Name())
		}
	}
	return found
}

func (f *folder) unusable(cause error) *api.Error {
	return api.NewError(api.Unavailable, "offline.station_cannot_keep_offline_records", "this station cannot keep its offline records: %v", cause).
		WithHint("Check that this account can write to %s, and that the disk has room.", f.dir)
}
