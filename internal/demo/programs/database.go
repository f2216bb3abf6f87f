package programs

import (
	"crypto/cipher"
	"crypto/rand"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"os"
	"path/filepath"

	"golang.org/x/crypto/chacha20poly1305"

	"github.com/icp/icp/internal/sys/atomicfile"
)

// A database is a list of records in a file that only its password opens.
type database[Record any] struct {
	path   string
	sealer cipher.AEAD
}

// The demo's passwords are random, so a plain hash makes a good key.
func newDatabase[Record any](dir, name, password string) database[Record] {
	key := sha256.Sum256([]byte(password))
	sealer, _ := chacha20poly1305.NewX(key[:]) // fails only on a key of another size
	return database[Record]{filepath.Join(dir, name), sealer}
}

func (d database[Record]) load() ([]Record, error) {
	data, err := os.ReadFile(d.path)
	if err != nil {
		return nil, err
	}
	n := d.sealer.NonceSize()
	if len(data) < n {
		return nil, errors.New("the database is damaged")
	}
	if data, err = d.sealer.Open(nil, data[:n], data[n:], nil); err != nil {
		return nil, errors.New("the database refused the password")
	}
	var records []Record
	return records, json.Unmarshal(data, &records)
}

// save replaces the file whole, since other programs may be reading it.
func (d database[Record]) save(records []Record) error {
	data, err := json.Marshal(records)
	if err != nil {
		return err
	}
	nonce := make([]byte, d.sealer.NonceSize())
	rand.Read(nonce)
	return atomicfile.Write(d.path, d.sealer.Seal(nonce, nonce, data, nil))
}
