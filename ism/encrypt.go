package ism

import (
	"bytes"
	"crypto/rand"

	"golang.org/x/crypto/chacha20poly1305"

	"github.com/icp/icp/ism/api"
)

// What a program encrypts is cipherMark, a random nonce, and the
// XChaCha20-Poly1305 ciphertext, whose additional data is the mark.
const (
	cipherMark     = "icp\x01"
	cipherHeader   = len(cipherMark) + chacha20poly1305.NonceSizeX
	cipherOverhead = cipherHeader + chacha20poly1305.Overhead
)

const appKeyTable table[[]byte] = "k/" // by application ID; the value is the bare key

func appKeyPlace(c *call) string { return appKeyTable.key(c.records, c.running.AppID) }

// withKey runs fn with the 32 random bytes at a place in the store, which are
// made when they are first needed. Being a sealed record, they outlast key
// rotation, backup and restore.
func (r *request) withKey(place func(*call) string, fn func(c *call, key []byte) error) error {
	var missing bool
	err := r.view(func(c *call) error {
		key := c.read(place(c))
		if missing = key == nil; missing {
			return nil
		}
		return fn(c, key)
	})
	if err != nil || !missing {
		return err
	}
	return r.update(func(c *call) error {
		key := c.read(place(c)) // another call may have been quicker
		if key == nil {
			key = make([]byte, 32)
			rand.Read(key)
			c.write(place(c), key)
		}
		return fn(c, key)
	})
}

func (r *request) appKey() (key []byte, err error) {
	err = r.withKey(appKeyPlace, func(_ *call, found []byte) error {
		key = found
		return nil
	})
	return key, err
}

func (r *request) askEncrypt(plain api.Bytes) (api.Bytes, error) {
	key, err := r.appKey()
	if err != nil {
		return api.Bytes{}, err
	}
	if len(plain.Data) > api.MaxPlaintext {
		return api.Bytes{}, api.Errorf(api.Invalid, "the data to encrypt is larger than %d MiB", api.MaxPlaintext>>20).
			WithHint("Encrypt it with a key of your own, and have that key encrypted.").At("data")
	}
	aead, err := chacha20poly1305.NewX(key)
	if err != nil {
		return api.Bytes{}, err
	}
	out := make([]byte, cipherHeader, cipherOverhead+len(plain.Data))
	nonce := out[copy(out, cipherMark):]
	rand.Read(nonce)
	return api.Bytes{Data: aead.Seal(out, nonce, plain.Data, []byte(cipherMark))}, nil
}

func (r *request) askDecrypt(sealed api.Bytes) (api.Bytes, error) {
	var key []byte
	err := r.withKey(appKeyPlace, func(c *call, found []byte) error {
		key = found
		return c.checkEmergencyLasts()
	})
	if err != nil {
		return api.Bytes{}, err
	}
	if len(sealed.Data) < cipherOverhead || !bytes.HasPrefix(sealed.Data, []byte(cipherMark)) {
		return api.Bytes{}, api.Errorf(api.Invalid, "the data to decrypt is not something that icp encrypted").
			WithHint("It is binary: keep it byte for byte, or in base64, and decode that first.").At("data")
	}
	aead, err := chacha20poly1305.NewX(key)
	if err != nil {
		return api.Bytes{}, err
	}
	plain, err := aead.Open([]byte{}, sealed.Data[len(cipherMark):cipherHeader], sealed.Data[cipherHeader:], []byte(cipherMark))
	if err != nil {
		return api.Bytes{}, api.Errorf(api.Invalid, "the data to decrypt was altered, or another application encrypted it").At("data")
	}
	return api.Bytes{Data: plain}, nil
}
