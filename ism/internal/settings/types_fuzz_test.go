package settings

import (
	"encoding/json"
	"slices"
	"testing"
)

func FuzzASettingsTimeIsWrittenAsItIsRead(f *testing.F) {
	for _, seed := range []string{"15m", "30 D", "never", "1h0m10s", "1.5d", "3650d"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, typed string) {
		var first, again lifetime
		if first.UnmarshalText([]byte(typed)) != nil {
			return
		}
		written, _ := first.MarshalText()
		if err := again.UnmarshalText(written); err != nil || again != first {
			t.Errorf("%q is %v, was written %q, and came back as %v, %v", typed, first.Duration, written, again.Duration, err)
		}
	})
}

func FuzzAListOfWordsIsWrittenAsItIsRead(f *testing.F) {
	f.Add(`"river, dam\n，town"`)
	f.Add(`["a, b", " c "]`)
	f.Fuzz(func(t *testing.T, typed string) {
		var first, again wordList
		if json.Unmarshal([]byte(typed), &first) != nil {
			return
		}
		written, _ := json.Marshal(first)
		if err := json.Unmarshal(written, &again); err != nil || !slices.Equal(first, again) || slices.Contains(first, "") {
			t.Errorf("%q became %q, and then %q, %v", typed, first, again, err)
		}
	})
}
