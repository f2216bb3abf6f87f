package home_test

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/icp/icp/internal/home"
	"github.com/icp/icp/vault"
)

func TestAKeyFileIsReadAsEditorsSaveIt(t *testing.T) {
	key, path := vault.NewKey(), filepath.Join(t.TempDir(), "recovery.key")
	utf16 := "\xff\xfe"
	for _, c := range key.Text() + "\r\n" {
		utf16 += string(c) + "\x00"
	}
	for _, saved := range []string{"\ufeff" + key.Text(), utf16, "# Schl\xfcssel\r\n" + key.Text()} {
		check(t, os.WriteFile(path, []byte(saved), 0o600))
		if got, err := home.ReadKey(path); got != key {
			t.Errorf("%.20q: %v", saved, err)
		}
	}
}
