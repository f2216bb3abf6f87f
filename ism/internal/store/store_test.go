package store

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strconv"
	"sync"
	"testing"

	"pgregory.net/rapid"

	"github.com/icp/icp/internal/testkit/testenv"
)

// An engine makes an empty store, and returns two handles on it, as two
// processes would have.
type engine func(t *testing.T) (one, other Store)

func TestBolt(t *testing.T) {
	conformance(t, func(t *testing.T) (Store, Store) {
		b := newBolt(t)
		return b, OpenBolt(b.path)
	})
	t.Run("replace", func(t *testing.T) {
		b := newBolt(t)
		replacesWholeOrNotAtAll(t, b, OpenBolt(b.path))
	})
}

func TestHeldBolt(t *testing.T) {
	conformance(t, func(t *testing.T) (Store, Store) {
		b := newBolt(t)
		check(t, b.Hold(t.Context()))
		return b, b
	})
}

func TestBuffer(t *testing.T) {
	conformance(t, func(t *testing.T) (Store, Store) {
		b := buffered{newBolt(t)}
		return b, b
	})
}

func TestPostgres(t *testing.T) {
	server := testenv.Postgres(t)
	conformance(t, func(t *testing.T) (Store, Store) {
		url := server.NewDatabase()
		return newPostgres(t, url), newPostgres(t, url)
	})
	t.Run("replace", func(t *testing.T) {
		url := server.NewDatabase()
		replacesWholeOrNotAtAll(t, newPostgres(t, url), newPostgres(t, url))
	})
	t.Run("through PgBouncer", func(t *testing.T) {
		through := server.PgBouncer()
		for _, test := range []func(*testing.T, Store, Store){writersTakeTurns, viewsSeeWholeCommits, longScans, replacesWholeOrNotAtAll} {
			url := through(server.NewDatabase())
			test(t, newPostgres(t, url), newPostgres(t, url))
		}
	})
}

// buffered passes every write through a Buffer.
type buffered struct{ Store }

func (b buffered) Update(ctx context.Context, fn func(Tx) error) error {
	return b.Store.Update(ctx, func(tx Tx) error {
		buffer := NewBuffer(tx)
		if err := fn(buffer); err != nil {
			return err
		}
		return buffer.Flush()
	})
}

func conformance(t *testing.T, open engine) {
	for name, test := range map[string]func(t *testing.T, one, other Store){
		"behaves like a sorted map":       behavesLikeASortedMap,
		"writers take turns":              writersTakeTurns,
		"a view never sees half a commit": viewsSeeWholeCommits,
		"long scans allow reads inside":   longScans,
		"large values come back whole":    largeValues,
		"a panic rolls back and lets go":  panicRollsBack,
		"a view refuses to be written":    viewsRefuseWrites,
	} {
		t.Run(name, func(t *testing.T) {
			one, other := open(t)
			test(t, one, other)
		})
	}
}

var errRollBack = errors.New("roll back")

func behavesLikeASortedMap(t *testing.T, one, other Store) {
	// Few keys, so that they collide, of bytes that a text collation would misplace.
	keys := rapid.Custom(func(t *rapid.T) string {
		return string(rapid.SliceOfN(rapid.SampledFrom([]byte{0, 'B', 'a', 0x80, 0xfe}), 1, 2).Draw(t, "key"))
	})
	testenv.Property(t, func(rt *rapid.T) {
		committed := contents(rt, one)
		for range rapid.IntRange(1, 3).Draw(rt, "transactions") {
			s, model := one, maps.Clone(committed)
			if rapid.Bool().Draw(rt, "on the other") {
				s = other
			}
			outcome := rapid.SampledFrom([]error{nil, nil, errRollBack}).Draw(rt, "outcome")
			err := s.Update(t.Context(), func(tx Tx) error {
				for range rapid.IntRange(0, 12).Draw(rt, "steps") {
					step(rt, tx, model, keys)
				}
				return outcome
			})
			if !errors.Is(err, outcome) {
				rt.Fatalf("Update returned %v, want %v", err, outcome)
			}
			if err == nil {
				committed = model
			}
			for _, s := range []Store{one, other} {
				if key := keys.Draw(rt, "read back"); get(rt, s, key) != committed[key] {
					rt.Fatalf("%q is not %q", key, committed[key])
				}
			}
		}
		if got := contents(rt, other); !maps.Equal(got, committed) {
			rt.Fatalf("the store holds %q, want %q", got, committed)
		}
	})
}

func step(t *rapid.T, tx Tx, model map[string]string, keys *rapid.Generator[string]) {
	switch key := keys.Draw(t, "key"); rapid.SampledFrom([]string{"put", "put", "delete", "get", "get", "scan"}).Draw(t, "step") {
	case "put":
		model[key] = strconv.Itoa(rapid.Int().Draw(t, "value"))
		check(t, tx.Put(key, []byte(model[key])))
	case "delete":
		delete(model, key)
		check(t, tx.Delete(key))
	case "get":
		if got, err := tx.Get(key); err != nil || string(got) != model[key] || (got == nil) != (model[key] == "") {
			t.Fatalf("Get(%q) = %q, %v; want %q", key, got, err, model[key])
		}
	case "scan":
		r, limit := Range{key, keys.Draw(t, "to"), rapid.Bool().Draw(t, "reverse")}, rapid.IntRange(1, 30).Draw(t, "limit")
		var got, want []string
		for _, key := range slices.Sorted(maps.Keys(model)) {
			if r.From <= key && key < r.To {
				want = append(want, key+"="+model[key])
			}
		}
		if r.Reverse {
			slices.Reverse(want)
		}
		check(t, tx.Scan(r, func(key string, value []byte) bool {
			got = append(got, key+"="+string(value))
			return len(got) < limit
		}))
		want = want[:min(limit, len(want))]
		if !slices.Equal(got, want) {
			t.Fatalf("Scan(%#v) = %q, want %q", r, got, want)
		}
	}
}

// count adds one to two counters, in one commit.
func count(ctx context.Context, s Store) error {
	return s.Update(ctx, func(tx Tx) error {
		text, err := tx.Get("count")
		n, _ := strconv.Atoi(string(text))
		next := []byte(strconv.Itoa(n + 1))
		return errors.Join(err, tx.Put("count", next), tx.Put("twin", next))
	})
}

func writersTakeTurns(t *testing.T, one, other Store) {
	var writers sync.WaitGroup
	for _, s := range []Store{one, one, other, other} {
		writers.Go(func() {
			for range 20 {
				if err := count(t.Context(), s); err != nil {
					t.Error(err)
				}
			}
		})
	}
	writers.Wait()
	if got := get(t, one, "count"); got != "80" {
		t.Errorf("80 increments came to %s", got)
	}
}

func viewsSeeWholeCommits(t *testing.T, one, other Store) {
	var writer sync.WaitGroup
	defer writer.Wait()
	writer.Go(func() {
		for i := range 40 {
			if err := count(t.Context(), []Store{one, other}[i/5%2]); err != nil {
				t.Error(err)
			}
		}
	})
	for seen := ""; seen != "40" && !t.Failed(); {
		check(t, one.View(t.Context(), func(tx Tx) error {
			first, err1 := tx.Get("count")
			second, err2 := tx.Get("twin")
			seen = string(first)
			if seen != string(second) {
				t.Errorf("one view saw %s and %s", first, second)
			}
			return errors.Join(err1, err2)
		}))
	}
}

func longScans(t *testing.T, one, other Store) {
	const n = 1500
	fill(t, one, n)
	for _, reverse := range []bool{false, true} {
		var got []string
		check(t, other.View(t.Context(), func(tx Tx) error {
			return tx.Scan(Range{"k", "l", reverse}, func(key string, value []byte) bool {
				got = append(got, key)
				if len(got)%100 == 0 {
					if again, err := tx.Get(key); err != nil || !bytes.Equal(again, value) {
						t.Errorf("inside a scan, Get(%q) = %q, %v", key, again, err)
					}
				}
				return true
			})
		}))
		if reverse {
			slices.Reverse(got)
		}
		if !slices.IsSorted(got) || len(got) != n || len(slices.Compact(got)) != n {
			t.Errorf("reverse=%v: the scan gave %d keys, want %d in order", reverse, len(got), n)
		}
	}
}

func largeValues(t *testing.T, one, other Store) {
	want := map[string]string{}
	check(t, one.Update(t.Context(), func(tx Tx) error {
		for i, size := range []int{batchBytes, 1, batchBytes - 1, 1, 1} {
			key := strconv.Itoa(i)
			want[key] = string(bytes.Repeat([]byte(key), size))
			check(t, tx.Put(key, []byte(want[key])))
		}
		return nil
	}))
	if !maps.Equal(contents(t, other), want) || get(t, one, "0") != want["0"] {
		t.Error("the values came back changed")
	}
}

func panicRollsBack(t *testing.T, one, other Store) {
	func() {
		defer func() { _ = recover() }()
		_ = one.Update(t.Context(), func(tx Tx) error { panic(tx.Put("count", []byte("7"))) })
	}()
	check(t, count(t.Context(), other))
	if got := get(t, one, "count"); got != "1" {
		t.Errorf("count is %s, want 1", got)
	}
}

func viewsRefuseWrites(t *testing.T, one, _ Store) {
	if one.View(t.Context(), func(tx Tx) error { return tx.Put("k", []byte("v")) }) == nil {
		t.Error("a view took a write")
	}
}

func replacesWholeOrNotAtAll(t *testing.T, one, other Store) {
	check(t, count(t.Context(), one))
	replace := func(overwrite bool, outcome error) error {
		_, err := one.Replace(t.Context(), overwrite, func(fresh Store) error {
			if get(t, fresh, "count") != "" || get(t, other, "count") != "1" {
				t.Error("the new store is not empty, or the old one not in use")
			}
			fill(t, fresh, 3)
			return outcome
		})
		return err
	}
	if err := replace(false, nil); !errors.Is(err, ErrOccupied) {
		t.Errorf("unasked: %v", err)
	}
	if err := replace(true, errRollBack); !errors.Is(err, errRollBack) || len(contents(t, other)) != 2 {
		t.Errorf("after %v the store holds %q", err, contents(t, other))
	}
	check(t, replace(true, nil))
	if len(contents(t, other)) != 3 || get(t, one, "count")+get(t, other, "count") != "" {
		t.Errorf("the store holds %q", contents(t, other))
	}
}

type failer interface {
	Helper()
	Fatal(...any)
}

func check(t failer, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func newBolt(t *testing.T) *Bolt {
	b, err := CreateBolt(filepath.Join(t.TempDir(), "icp.db"))
	check(t, err)
	t.Cleanup(func() { check(t, b.Close()) })
	return b
}

func newPostgres(t *testing.T, url string) *Postgres {
	p, err := CreatePostgres(t.Context(), url)
	check(t, err)
	t.Cleanup(func() { check(t, p.Close()) })
	return p
}

func fill(t *testing.T, s Store, n int) {
	check(t, s.Update(t.Context(), func(tx Tx) error {
		for i := range n {
			check(t, tx.Put(fmt.Sprintf("k%05d", i), fmt.Appendf(nil, "%0100d", i)))
		}
		return nil
	}))
}

func get(t failer, s Store, key string) (value string) {
	check(t, s.View(context.Background(), func(tx Tx) error {
		raw, err := tx.Get(key)
		value = string(raw)
		return err
	}))
	return value
}

func contents(t failer, s Store) map[string]string {
	all := map[string]string{}
	check(t, s.View(context.Background(), func(tx Tx) error {
		return tx.Scan(Prefix(""), func(key string, value []byte) bool {
			all[key] = string(value)
			return true
		})
	}))
	return all
}
