// Package exittoken derives from a launch's token one that can report the
// launch's exit and do nothing else, and so is safe to store on a disk.
// It imports nothing of this project.
package exittoken

import (
	"crypto/sha256"
	"encoding/hex"
	"strings"
)

const mark = ".exit."

// For returns the exit token of a launch's token, which is "ID.secret".
func For(launchToken string) string {
	id, _, _ := strings.Cut(launchToken, ".")
	return id + mark + hex.EncodeToString(Digest(launchToken))
}

// Digest returns the SHA-256 of a launch's token, given that or its exit token.
func Digest(token string) []byte {
	if _, text, found := strings.Cut(token, mark); found {
		if digest, err := hex.DecodeString(text); err == nil && len(digest) == sha256.Size {
			return digest
		}
	}
	digest := sha256.Sum256([]byte(token))
	return digest[:]
}
