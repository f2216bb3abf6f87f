package store

import (
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"testing"

	"go.etcd.io/bbolt"

	"github.com/icp/icp/ism/api"
)

// longKey makes for few keys a page, and so a tall tree of few records.
func longKey(i int) string { return fmt.Sprintf("%05d%s", i, strings.Repeat("k", 600)) }

// Each bit of the pointers and lengths is flipped in turn, in the branches, the freelist and some leaves.
func TestNoFlippedBitMakesAnEndlessWalkOrAVastAllocation(t *testing.T) {
	const records = 80
	b := newBolt(t)
	for round := range 3 { // later rounds leave free pages with old branches in them
		check(t, b.Update(t.Context(), func(tx Tx) (err error) {
			for i := 0; i < records; i += 1 + 6*round {
				err = errors.Join(err, tx.Put(longKey(i), []byte("value")))
			}
			return err
		}))
	}
	sound, err := os.ReadFile(b.path)
	check(t, err)
	size := os.Getpagesize()
	var bits []int
	db, err := bbolt.Open(b.path, 0o600, nil)
	check(t, err)
	check(t, db.View(func(tx *bbolt.Tx) error {
		sound = sound[:tx.Size()]
		for id := 2; id < len(sound)/size; id++ {
			info, err := tx.Page(id)
			check(t, err)
			if info.Type == "branch" || info.Type == "freelist" || info.Type == "leaf" && (id%8 == 0 || info.Count == 1) {
				for bit := 8 * 8; bit < 8*(headerSize+elementSize*min(info.Count, 7)); bit++ {
					if testing.Short() && bit%7 == 0 || !testing.Short() && (bit%32 < 7 || bit%32 > 26 || bit%32 == 16) {
						bits = append(bits, 8*id*size+bit)
					}
				}
			}
		}
		return nil
	}))
	check(t, db.Close())

	use := func(tx Tx) error {
		all := func(string, []byte) bool { return true }
		err := errors.Join(tx.Scan(Prefix(""), all), tx.Scan(Range{"", "z", true}, all))
		for i := 0; i < records && err == nil; i++ {
			_, err = tx.Get(longKey(i))
			if err == nil && i%20 < 9 {
				err = tx.Delete(longKey(i))
			} else if err == nil && i%20 == 15 {
				err = tx.Put(longKey(i), []byte("new"))
			}
		}
		return err
	}
	dir, err := os.MkdirTemp("/dev/shm", "icp-test") // thousands of commits need not wait for a disk
	if err != nil {
		dir, err = os.MkdirTemp("", "icp-test")
	}
	check(t, err)
	defer os.RemoveAll(dir)
	noticed := 0
	for _, bit := range bits {
		// A file whose opening panicked stays mapped, and Windows then lets nobody write it.
		b.path = filepath.Join(dir, strconv.Itoa(bit))
		sound[bit/8] ^= 1 << (bit % 8)
		check(t, os.WriteFile(b.path, sound, 0o600))
		sound[bit/8] ^= 1 << (bit % 8)
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		err := b.Update(t.Context(), use)
		runtime.ReadMemStats(&after)
		_ = os.Remove(b.path)
		if took := after.TotalAlloc - before.TotalAlloc; took > 16<<20 || err != nil && !api.Is(err, api.Damaged) && !strings.Contains(err.Error(), "incompatible value") {
			t.Fatalf("bit %d of page %d: it took %d MiB, and gave %v", bit%(8*size), bit/8/size, took>>20, err)
		}
		if err != nil {
			noticed++
		}
	}
	t.Logf("%d of %d flips were noticed", noticed, len(bits))
	if noticed < len(bits)/2 {
		t.Error("that is too few")
	}
}

func TestSoundPagesOfEveryShapePass(t *testing.T) {
	b, random := newBolt(t), rand.New(rand.NewPCG(1, 2))
	for round := range 60 {
		check(t, b.Update(t.Context(), func(tx Tx) (err error) {
			from := random.IntN(3000)
			for i := from; i < from+random.IntN(3000) && err == nil; i++ {
				key := fmt.Sprint(i, strings.Repeat("k", i%5*i%700))
				if round%3 == 2 {
					err = tx.Delete(key)
				} else {
					err = tx.Put(key, make([]byte, []int{1, 50, 4064 - len(key), 4065 - len(key), 70_000}[random.IntN(5)]))
				}
			}
			return errors.Join(err, tx.Scan(Range{"", "z", round%2 == 0}, func(string, []byte) bool { return true }))
		}))
		check(t, b.Check(t.Context()))
	}
}

func TestNoFlippedBitInAMetaPageUndoesACommit(t *testing.T) {
	for commits := 1; commits <= 4; commits++ { // for either page, and for a flip that makes the newer one look older
		b := newBolt(t)
		for range commits {
			check(t, count(t.Context(), b))
		}
		sound, err := os.ReadFile(b.path)
		check(t, err)
		refused := 0
		for _, at := range []int{0, os.Getpagesize()} {
			for bit := 8*(at+headerSize) + 1; bit < 8*(at+metaChecksum+8); bit += 8 {
				flipped := bytes.Clone(sound)
				flipped[bit/8] ^= 1 << (bit % 8)
				check(t, os.WriteFile(b.path, flipped, 0o600))
				err := b.View(t.Context(), func(tx Tx) error {
					if got, _ := tx.Get("count"); string(got) != strconv.Itoa(commits) {
						t.Errorf("with bit %d flipped, %d commits count %q", bit, commits, got)
					}
					return nil
				})
				if api.Is(err, api.Damaged) {
					refused++
				}
			}
		}
		if want := metaChecksum + 8 - headerSize; refused != want {
			t.Errorf("%d flips were refused, want the %d in the newer page", refused, want)
		}
	}
}
