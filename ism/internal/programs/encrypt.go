package programs

import (
	"bytes"
	"crypto/rand"

	"golang.org/x/crypto/chacha20poly1305"

	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/gate"
)

// What a program encrypts is cipherMark, a random nonce, and the
// XChaCha20-Poly1305 ciphertext, whose additional data is the mark.
const (
	cipherMark     = "icp\x01"
	cipherHeader   = len(cipherMark) + chacha20poly1305.NonceSizeX
	cipherOverhead = cipherHeader + chacha20poly1305.Overhead
)

var appKey = gate.NewAppKey("k/")

func encrypt(r *gate.Read, plain api.Bytes) (api.Bytes, error) {
	key, err := appKey.Get(r)
	if err != nil {
		return api.Bytes{}, err
	}
	if len(plain.Data) > api.MaxPlaintext {
		return api.Bytes{}, api.NewError(api.Invalid, "programs.data_encrypt_larger_than_mib",
			"the data to encrypt is larger than %d MiB", api.MaxPlaintext>>20).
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

func decrypt(r *gate.Read, encrypted api.Bytes) (api.Bytes, error) {
	key, err := appKey.Get(r)
	if err == nil {
		err = checkEmergencyLasts(r)
	}
	if err != nil {
		return api.Bytes{}, err
	}
	if len(encrypted.Data) < cipherOverhead || !bytes.HasPrefix(encrypted.Data, []byte(cipherMark)) {
		return api.Bytes{}, api.NewError(api.Invalid, "programs.data_decrypt_not_something_encrypted",
			"the data to decrypt is not something that icp encrypted").
			WithHint("It is binary: keep it byte for byte, or in base64, and decode that first.").At("data")
	}
	aead, err := chacha20poly1305.NewX(key)
	if err != nil {
		return api.Bytes{}, err
	}
	plain, err := aead.Open([]byte{}, encrypted.Data[len(cipherMark):cipherHeader], encrypted.Data[cipherHeader:], []byte(cipherMark))
	if err != nil {
		return api.Bytes{}, api.NewError(api.Invalid, "programs.data_decrypt_altered",
			"the data to decrypt was altered, or another application encrypted it").At("data")
	}
	return api.Bytes{Data: plain}, nil
}
