package vault

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/icp/icp/internal/testkit/testenv"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func TestARecordOpensOnlyUnchangedAndInItsOwnPlace(t *testing.T) {
	v, _ := New()
	other, _ := New()
	testenv.Property(t, func(t *rapid.T) {
		place, plain := rapid.String().Draw(t, "place"), rapid.SliceOf(rapid.Byte()).Draw(t, "plain")
		sealed := v.Seal(place, plain)
		if got, err := v.Unseal(place, sealed); err != nil || !bytes.Equal(got, plain) {
			t.Fatalf("it opened as %q, %v", got, err)
		}
		at := rapid.IntRange(0, len(sealed)-1).Draw(t, "at")
		edited := slices.Clone(sealed)
		edited[at] ^= rapid.ByteMin(1).Draw(t, "flip")
		refused := func(how string, v *Vault, place string, sealed []byte) {
			if got, err := v.Unseal(place, sealed); !errors.Is(err, ErrDamaged) || got != nil {
				t.Fatalf("%s, it opened as %q, %v", how, got, err)
			}
		}
		refused("edited", v, place, edited)
		refused("cut", v, place, sealed[:at])
		refused("moved", v, place+"x", sealed)
		refused("in another store", other, place, sealed)
	})
}

func TestAHeaderOpensToItsTwoKeysAlone(t *testing.T) {
	v, recovery := New()
	master, sealed := NewKey(), v.Seal("place", []byte("secret"))
	stored := must(v.Header(master))
	for _, opened := range []*Vault{must(Open(stored, master)), must(Recover(stored, recovery))} {
		if string(must(opened.Unseal("place", sealed))) != "secret" || opened.Blind("name") != v.Blind("name") {
			t.Error("it opened as another ring")
		}
	}
	if _, err := Open(stored, recovery); !errors.Is(err, ErrWrongKey) {
		t.Errorf("the recovery key as the master key: %v", err)
	}
	if _, err := Recover(stored, master); !errors.Is(err, ErrWrongKey) {
		t.Errorf("the master key as the recovery key: %v", err)
	}
	if must(MasterID(stored)) != master.ID() || master.ID() == recovery.ID() {
		t.Error("the header does not name its master key")
	}

	next := NewKey()
	stored = must(v.WithRecovery(next).Header(master))
	must(Recover(stored, next))
	if _, err := Recover(stored, recovery); !errors.Is(err, ErrWrongKey) {
		t.Errorf("the replaced recovery key: %v", err)
	}
}

func TestADamagedHeaderIsNotBlamedOnTheKey(t *testing.T) {
	v, recovery := New()
	master := NewKey()
	var h header
	if err := json.Unmarshal(must(v.Header(master)), &h); err != nil {
		t.Fatal(err)
	}
	h.ForMaster[40] ^= 1
	stored := must(json.Marshal(h))
	if _, err := Open(stored, master); !errors.Is(err, ErrDamaged) {
		t.Errorf("got %v", err)
	}
	must(Recover(stored, recovery))

	// Anybody who knows the public half can box a ring.
	v.ring.Data = [][]byte{{1}}
	if _, err := Recover(must(v.Header(master)), recovery); !errors.Is(err, ErrDamaged) {
		t.Errorf("a malformed ring: %v", err)
	}
}

func TestARetiredDataKeyOpensNothing(t *testing.T) {
	v, _ := New()
	master := NewKey()
	for version := uint32(2); version < 5; version++ {
		old := v.Seal("place", []byte("old"))
		rotated := v.Rotated()
		fresh := rotated.Seal("place", must(rotated.Unseal("place", old)))
		if rotated.Current(old) || !rotated.Current(fresh) || !rotated.Rotating() {
			t.Error("the rotated vault cannot tell its keys apart")
		}
		if _, err := v.Unseal("place", fresh); err == nil {
			t.Error("the old ring opens a new record")
		}
		v = must(Open(must(rotated.Retired().Header(master)), master))
		if _, err := v.Unseal("place", old); err == nil || v.Rotating() || v.Version() != version {
			t.Errorf("version %d still opens an old record", v.Version())
		}
		must(v.Unseal("place", fresh))
	}
}

func TestAKeySurvivesBeingCopiedByHand(t *testing.T) {
	key := NewKey()
	text := key.Text()
	for _, copied := range []string{
		text, strings.ToLower(text), "# in the safe\r\n" + strings.ReplaceAll(text, "-", " \r\n"),
		strings.NewReplacer("0", "O", "1", "l").Replace(text),
	} {
		if got, err := ParseKey(copied); got != key {
			t.Errorf("%q: %v", copied, err)
		}
	}
	slip := string(alphabet[(strings.IndexByte(alphabet, text[0])+1)%len(alphabet)]) + text[1:]
	for _, wrong := range []string{"", slip, text[1:], text + "\n" + text} {
		if _, err := ParseKey(wrong); err == nil {
			t.Errorf("%q passed for a key", wrong)
		}
	}
	if got := fmt.Sprintf("%v %s %#v", key, key, key); got != "(key) (key) (key)" {
		t.Errorf("a key prints as %s", got)
	}
}

func TestAPassphraseOpensInEitherUnicodeForm(t *testing.T) {
	key := NewKey()
	data := must(key.Wrap("caf\u00e9 by the turbine"))
	if got, err := Unwrap(data, "cafe\u0301 by the turbine"); got != key {
		t.Error(err)
	}
	if _, err := Unwrap(data, "cafe by the turbine"); !errors.Is(err, ErrWrongKey) {
		t.Errorf("another passphrase: %v", err)
	}
}

func TestAWrappedKeyCannotAskForUnboundedWork(t *testing.T) {
	for _, w := range []wrapped{{Passes: 0, MemoryKiB: 64}, {Passes: maxPasses + 1, MemoryKiB: 64}, {Passes: 1, MemoryKiB: maxMemoryKiB + 1}} {
		if _, err := Unwrap(must(json.Marshal(w)), "any"); !errors.Is(err, ErrDamaged) {
			t.Errorf("%+v: %v", w, err)
		}
	}
}

func sealBackup(v *Vault, contents []byte) []byte {
	var file bytes.Buffer
	w := must(v.SealBackup(&file))
	must(w.Write(contents))
	must(0, w.Close())
	return file.Bytes()
}

func readBackup(file []byte, recovery Key) ([]byte, error) {
	_, contents, err := OpenBackup(bytes.NewReader(file), recovery)
	if err != nil {
		return nil, err
	}
	return io.ReadAll(contents)
}

func TestABackupOpensOnlyWhole(t *testing.T) {
	const chunk = 64<<10 + 16 // age's, with its tag
	v, recovery := New()
	contents := random(3 * 64 << 10)
	file := sealBackup(v, contents)
	if !bytes.Equal(must(readBackup(file, recovery)), contents) {
		t.Fatal("the contents came back changed")
	}
	if _, err := readBackup(file, NewKey()); !errors.Is(err, ErrWrongKey) {
		t.Errorf("another key: %v", err)
	}
	start := len(file) - 3*chunk
	head, a, b, c := file[:start], file[start:start+chunk], file[start+chunk:start+2*chunk], file[start+2*chunk:]
	for how, altered := range map[string][]byte{
		"cut between chunks": slices.Concat(head, a, b),
		"reordered":          slices.Concat(head, b, a, c),
		"less a chunk":       slices.Concat(head, a, c),
		"extended":           slices.Concat(file, []byte{0}),
		"spliced":            slices.Concat(sealBackup(v, contents)[:start], a, b, c),
	} {
		if _, err := readBackup(altered, recovery); err == nil {
			t.Errorf("%s, it opened", how)
		}
	}
}

func FuzzParseKey(f *testing.F) {
	f.Add("# comment\n" + NewKey().Text())
	f.Fuzz(func(t *testing.T, text string) {
		if key, err := ParseKey(text); err == nil && must(ParseKey(key.Text())) != key {
			t.Error("the key does not read back")
		}
	})
}

func FuzzOpenBackup(f *testing.F) {
	v, _ := New()
	recovery := Key{1}
	f.Add(sealBackup(v.WithRecovery(recovery), []byte("contents")))
	f.Fuzz(func(t *testing.T, file []byte) {
		if got, err := readBackup(file, recovery); err == nil && string(got) != "contents" {
			t.Errorf("an altered backup opened as %q", got)
		}
	})
}
