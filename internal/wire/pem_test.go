package wire_test

import (
	"crypto/x509"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/internal/wire"
	"github.com/icp/icp/ism/api"
)

func TestAnAuthorityIsReadHoweverItsFileWasSaved(t *testing.T) {
	t.Parallel()
	authority, _ := planttest.NewAuthority(t)
	clean := string(wire.EncodeCertificates(authority))
	wide := []byte{0xff, 0xfe}
	for _, unit := range utf16.Encode([]rune(clean)) {
		wide = append(wide, byte(unit), byte(unit>>8))
	}
	read := func(content string) ([]*x509.Certificate, error) {
		file := filepath.Join(t.TempDir(), "ca.pem")
		if err := os.WriteFile(file, []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
		return wire.ReadAuthorities(file)
	}
	for name, content := range map[string]string{
		"clean": clean, "Notepad": "\ufeff" + strings.ReplaceAll(clean, "\n", "\r\n"), "UTF-16": string(wide), "DER": string(authority.Raw),
		"pasted from a message": "Here it is:\n\n  " + strings.ReplaceAll(clean, "\n", " \n\n  ") + "Regards",
	} {
		if got, err := read(content); err != nil || len(got) != 1 || !got[0].Equal(authority) {
			t.Errorf("%s: got %d certificates and %v", name, len(got), err)
		}
	}
	for _, content := range []string{"", "hello", clean[:len(clean)/2], strings.Replace(clean, "MII", "AAA", 1)} {
		if _, err := read(content); !api.Is(err, api.Invalid) {
			t.Errorf("%.30q: got %v", content, err)
		}
	}
}
