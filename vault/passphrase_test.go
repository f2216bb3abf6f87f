package vault

import (
	"encoding/json"
	"testing"
)

func FuzzAnAlteredKeyFileOpensAsItsKeyOrNotAtAll(f *testing.F) {
	key, cheap := Key{1}, wrapped{Salt: []byte("salt"), Passes: maxPasses, MemoryKiB: 32}
	cheap.Sealed = seal(nil, newCipher(cheap.stretch("phrase")), wrappedPlace, key[:])
	seed, _ := json.Marshal(cheap)
	if got, err := Unwrap(seed, "phrase"); err != nil || got != key {
		f.Fatalf("the sound file: %v", err)
	}
	f.Add(seed)
	f.Fuzz(func(t *testing.T, file []byte) {
		if w := (wrapped{}); json.Unmarshal(file, &w) == nil && w.MemoryKiB > 256 && w.MemoryKiB <= maxMemoryKiB {
			return // only slow
		}
		if got, err := Unwrap(file, "phrase"); err == nil && got != key {
			t.Errorf("%s opened as another key", file)
		}
	})
}
