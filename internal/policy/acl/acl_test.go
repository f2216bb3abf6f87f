package acl

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/icp/icp/internal/testkit/testenv"
)

func TestAResourceIsCleanedOrRefused(t *testing.T) {
	deep, long := strings.Repeat("a/", MaxDepth-1)+"a", strings.Repeat("a", MaxLength)
	for given, want := range map[string]string{
		"docs/a.txt": "docs/a.txt", "/docs//./a/": "docs/a", `C:\Docs\a`: "C:/Docs/a", "/": Root, ".": Root, ".profile": ".profile",
		"cafe\u0301/图纸": "café/图纸", "a..b": "a..b", "%2e%2e": "%2e%2e", deep: deep, long: long,
		"": "", " ": "", "..": "", "a/../b": "", `a\..`: "", "a/.. /b": "", "a/ /b": "", "a\tb": "", "a\nb": "", "a\u0085": "", "a\xff": "",
		deep + "/a": "", long + "a": "",
	} {
		if got, err := Resource(given); got != want || (err != nil) != (want == "") {
			t.Errorf("%.40q: got %.40q, %v; want %.40q", given, got, err, want)
		}
	}
}

// pages stands in for a store.
type pages map[int]string

// All stores share a cache, as the transactions of one ISM do.
var cache Cache

func (p pages) open(index Index) *List {
	return cache.Open(index, func(page int) string { return p[page] })
}

// reopen saves a list, and returns it as the next transaction would find it.
func (p pages) reopen(l *List) *List {
	for page, text := range l.Changes() {
		p[page] = string(text)
		if len(text) == 0 {
			delete(p, page)
		}
	}
	return p.open(l.Index)
}

func FuzzAnyCleanResourceIsStoredAndDecided(f *testing.F) {
	for _, seed := range []string{"docs/a", `\x\.\y.`, "…", "a／b", "ＡＢ/ß", "./ .", "\u0301/\u0338"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, given string) {
		clean, fault := Resource(given)
		if fault != nil {
			return
		}
		if again, fault := Resource("/" + clean); again != clean || fault != nil {
			t.Fatalf("%q became %q and then %q, %v", given, clean, again, fault)
		}
		store := pages{}
		for _, e := range []Entry{{clean, []string{"read"}, nil}, {clean, []string{Any}, []string{"read"}}} {
			l := store.open(Index{})
			l.Put(e)
			got := NewChecker("read", []Holding{{store.reopen(l), "user", true}}).Check(strings.TrimPrefix(clean+"/below", "//"))
			if want := (Verdict{e.Deny == nil, "user", clean}); got != want {
				t.Fatalf("got %+v, want %+v", got, want)
			}
		}
	})
}

func TestACheckAgreesWithReadingEveryEntry(t *testing.T) {
	resource := rapid.Map(rapid.SliceOfN(rapid.SampledFrom([]string{"a", "A", "a.", "ab", "é"}), 0, 3), func(parts []string) string {
		clean, _ := Resource("/" + strings.Join(parts, "/"))
		return clean
	})
	actions := rapid.SliceOfNDistinct(rapid.SampledFrom([]string{"read", "reader", Any}), 0, 1, rapid.ID)
	covers := func(above, below string) bool { return above == Root || strings.HasPrefix(below+"/", above+"/") }
	looseForm := strings.NewReplacer("A", "a", ".", "").Replace
	reads := func(list []string) bool { return slices.Contains(list, "read") || slices.Contains(list, Any) }
	testenv.Property(t, func(t *rapid.T) {
		var holdings []Holding
		var models []map[string]Entry
		for i := range 3 {
			store, model := pages{}, map[string]Entry{}
			l := store.open(Index{})
			for range rapid.IntRange(0, 6).Draw(t, "edits") {
				e := Entry{resource.Draw(t, "resource"), actions.Draw(t, "allow"), actions.Draw(t, "deny")}
				l.Put(e)
				l, model[e.Resource] = store.reopen(l), e
			}
			holdings, models = append(holdings, Holding{l, fmt.Sprint(i), i > 0}), append(models, model)
		}
		checker := NewChecker("read", holdings)
		for _, asked := range rapid.SliceOfN(resource, 1, 10).Draw(t, "asked") {
			var allowed, denied bool
			for i, model := range models {
				for _, e := range model {
					allowed = allowed || i > 0 && reads(e.Allow) && covers(e.Resource, asked)
					denied = denied || reads(e.Deny) && covers(looseForm(e.Resource), looseForm(asked))
				}
			}
			if got := checker.Check(asked); got.Allow != (allowed && !denied) || got.Denied() != denied {
				t.Fatalf("%s: got %+v, but allowed is %v and denied is %v", asked, got, allowed, denied)
			}
		}
	})
}

func TestAListKeepsEveryEntryAsItsPagesSplitAndEmpty(t *testing.T) {
	random, store, model := rand.New(rand.NewPCG(1, 2)), pages{}, map[string]bool{}
	l := store.open(Index{})
	edit := func(resource string, present bool) {
		e := Entry{Resource: resource}
		delete(model, resource)
		if present {
			e.Allow, model[resource] = []string{"read"}, true
		}
		l.Put(e)
		if random.IntN(500) == 0 {
			l = store.reopen(l)
		}
	}
	verify := func(leastPages int) {
		t.Helper()
		l = store.reopen(l)
		checker, seen, last := NewChecker("read", []Holding{{l, "user", true}}), 0, ""
		for key, e := range l.All() {
			seen++
			if !model[e.Resource] || key < last || !checker.Check(e.Resource).Allow {
				t.Fatalf("%s is left over, out of order, or not found", e.Resource)
			}
			last = key
		}
		if seen != len(model) || l.Entries != seen || len(store) != len(l.Pages) || len(store) < leastPages {
			t.Fatalf("%d of %d entries, counted as %d, in %d pages of which %d are stored", seen, len(model), l.Entries, len(l.Pages), len(store))
		}
	}
	const n = 4 * pageLines
	for round := range 2 {
		for _, i := range random.Perm(n) {
			edit(fmt.Sprintf("row/%05d", i), true)
			edit(fmt.Sprintf("ROW/%05d", i), true)
		}
		verify(8)
		for i := range n / (2 - round) { // the first pages, and then all
			edit(fmt.Sprintf("row/%05d", i), false)
			edit(fmt.Sprintf("ROW/%05d", i), false)
		}
		verify(0)
	}
}

func TestNeitherAFailedReadNorAnUnsavedEditIsRemembered(t *testing.T) {
	store := pages{}
	l := store.open(Index{})
	l.Put(Entry{"a", nil, []string{"read"}})
	index := store.reopen(l).Index
	if e := (pages{}).open(index).Get("a"); !e.Empty() {
		t.Fatalf("a page that cannot be read gave %+v", e)
	}
	store.open(index).Put(Entry{"a", []string{"read"}, nil})
	if e := (pages{}).open(index).Get("a"); len(e.Deny) != 1 || len(e.Allow) != 0 {
		t.Errorf("from the cache: %+v", e)
	}
}
