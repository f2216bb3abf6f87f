package audit

import (
	"crypto/ed25519"
	"encoding/csv"
	"encoding/json"
	"reflect"
	"strings"
	"testing"

	"github.com/icp/icp/internal/text/plain"
)

func FuzzAKeyOrCheckpointIsWrittenAsItIsRead(f *testing.F) {
	key := FormatKey(make(ed25519.PublicKey, ed25519.PublicKeySize))
	wrapped, _ := json.Marshal(key)
	checkpoint, _ := json.Marshal(Head{Seq: 7, Signature: []byte("signed")})
	for _, seed := range [][]byte{[]byte(key.PEM), wrapped, checkpoint} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text []byte) {
		if key, err := ParseKey(text); err == nil {
			if again, err := ParseKey([]byte(FormatKey(key).PEM)); err != nil || !again.Equal(key) || len(key) != ed25519.PublicKeySize {
				t.Errorf("the key %x came back as %x, %v", key, again, err)
			}
		}
		if head, err := ParseCheckpoint(text); err == nil {
			written, _ := json.Marshal(head)
			again, err := ParseCheckpoint(written)
			again.Time = head.Time
			if err != nil || !reflect.DeepEqual(again, head) {
				t.Errorf("%+v came back as %+v, %v", head, again, err)
			}
		}
	})
}

func FuzzAnyTextIsOneHarmlessCSVField(f *testing.F) {
	for _, seed := range []string{"plain", "=1+1", "a;\" @b", "two\r\nlines", "\t-1"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		rows, err := csv.NewReader(strings.NewReader(string(appendField([]byte("first,"), text)) + ",last")).ReadAll()
		if err != nil || len(rows) != 1 || len(rows[0]) != 3 {
			t.Fatalf("%q became %q, %v", text, rows, err)
		}
		for piece := range strings.SplitSeq(rows[0][1], ";") {
			if plain.Cell(piece) != piece {
				t.Errorf("%q became %q, of which %q acts", text, rows[0][1], piece)
			}
		}
	})
}
