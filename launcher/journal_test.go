package launcher

import (
	"slices"
	"testing"
)

func FuzzATornLineNeverHidesTheEntryAfterIt(f *testing.F) {
	f.Add([]byte(`{"launcher":7,"token":"old"}` + "\n" + `{"launcher":7,"tok`))
	f.Add([]byte("null\n\x00\x00"))
	f.Fuzz(func(t *testing.T, before []byte) {
		if e := parseEntry(slices.Concat(before, []byte("\n"+`{"launcher":7,"token":"new"}`+"\n{"))); e == nil || e.Token != "new" {
			t.Errorf("got %+v", e)
		}
	})
}
