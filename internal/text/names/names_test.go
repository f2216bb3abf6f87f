package names_test

import (
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/icp/icp/internal/testkit/testenv"
	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/ism/api"
)

// Records are stored under the key of a key, and of a name as it was cleaned.
func TestCleaningAndFoldingKeepAName(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		typed := rapid.StringMatching(`[a-zA-ZßẞİıΣςǅÅÅéeｅＥ㎒ﬁ工Ꭰꭰ\x{301}\x{345}]{1,6}`).Draw(t, "name")
		if key := names.Key(typed); names.Key(key) != key {
			t.Fatalf("the key of %q is %q, whose key is %q", typed, key, names.Key(key))
		}
		if clean, err := names.User(typed); err == nil && !names.Same(clean, typed) {
			t.Fatalf("%q is stored as %q", typed, clean)
		}
	})
}

func TestWhichNamesAreAllowed(t *testing.T) {
	longest := strings.Repeat("é", names.MaxLength)
	for name, want := range map[string][2]bool{ // as a user's, and as a role's
		"op001": {true, true}, "操作员": {true, true}, longest: {true, true}, "a.b@plant.example": {true, false}, "Shift lead": {true, true}, "a\tb": {},
		"": {}, longest + "é": {}, "-rf": {}, "a/b": {}, "a*": {}, "a:b": {}, "a\x1b[2J": {}, "a\u200bb": {}, "a\u202eb": {}, "..": {true, false},
	} {
		_, asUser := names.User(name)
		if _, asRole := names.Plain("role", name); (asUser == nil) != want[0] || (asRole == nil) != want[1] {
			t.Errorf("%q: as a user %v, as a role %v", name, asUser, asRole)
		}
	}
}

func TestNearestSuggestsOnlyWhatIsClose(t *testing.T) {
	for typed, want := range map[string]string{"comand": "command", "COMMNAD": "command", "titel": "title", "colour": ""} {
		if got := names.Nearest(typed, []string{"title", "titles", "command"}); got != want {
			t.Errorf("%q suggests %q, want %q", typed, got, want)
		}
	}
}

// Key skips them, unless another letter makes it look closer.
func TestTheCommonHanCharactersAreTheirOwnKey(t *testing.T) {
	for r := '\u4e00'; r <= '\u9fff'; r++ {
		if want := "a" + string(r); names.Key("A"+string(r)) != want || names.Key("Ａ"+string(r)) != want {
			t.Fatalf("%U has two keys", r)
		}
	}
}

func FuzzAStoredNameIsItsOwnNameAndStaysOnePartOfAPath(f *testing.F) {
	for _, seed := range []string{"Op.1@plant", " Straße ", "ＡＢ", "İı", "ᏣᎳᎩ", "e\u0301", "ǅ"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, typed string) {
		for _, read := range []func(string) (string, *api.Error){names.User, func(s string) (string, *api.Error) { return names.Plain("role", s) }} {
			stored, fault := read(typed)
			if fault != nil {
				continue
			}
			key := names.Key(stored)
			if again, fault := read(stored); fault != nil || again != stored || !names.Same(stored, strings.TrimSpace(typed)) ||
				names.Key(key) != key || strings.ContainsAny(key, "/*\x00") {
				t.Errorf("%+q is stored as %+q with the key %+q, and then as %+q (%v) with %+q", typed, stored, key, again, fault, names.Key(key))
			}
		}
	})
}
