package store

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/icp/icp/ism/api"
)

// With these variables the test binary is a second process on a store's file.
const holdVariable, countVariable = "ICP_TEST_HOLD", "ICP_TEST_COUNT"

func TestMain(m *testing.M) {
	var err error
	switch ctx := context.Background(); {
	case os.Getenv(holdVariable) != "":
		err = OpenBolt(os.Getenv(holdVariable)).Update(ctx, func(tx Tx) error {
			_ = tx.Put("count", []byte("never committed"))
			fmt.Println("holding")
			_, err := io.ReadAll(os.Stdin)
			return err
		})
	case os.Getenv(countVariable) != "":
		for range 50 {
			err = errors.Join(err, count(ctx, OpenBolt(os.Getenv(countVariable))))
		}
	default:
		os.Exit(m.Run())
	}
	if err != nil {
		panic(err)
	}
}

func second(t *testing.T, variable string, b *Bolt) *exec.Cmd {
	self, err := os.Executable()
	check(t, err)
	cmd := exec.CommandContext(t.Context(), self)
	cmd.Env, cmd.Stderr = append(os.Environ(), variable+"="+b.path), os.Stderr
	return cmd
}

func wantError(t *testing.T, err error, code api.Code, words string) {
	t.Helper()
	if !api.Is(err, code) || !strings.Contains(err.Error()+api.AsError(err).Hint, words) {
		t.Errorf("got %#v, want %s with %q", err, code, words)
	}
}

func TestProcessesShareAFile(t *testing.T) {
	b := newBolt(t)
	others := []*exec.Cmd{second(t, countVariable, b), second(t, countVariable, b)}
	for _, other := range others {
		check(t, other.Start())
	}
	for range 50 {
		check(t, count(t.Context(), b))
	}
	for _, other := range others {
		check(t, other.Wait())
	}
	if got := get(t, b, "count"); got != "150" {
		t.Errorf("150 increments came to %s", got)
	}
}

func TestAHeldFileIsWaitedForUntilADeadline(t *testing.T) {
	b := newBolt(t)
	holder := second(t, holdVariable, b)
	_, err := holder.StdinPipe()
	check(t, err)
	out, err := holder.StdoutPipe()
	check(t, errors.Join(err, holder.Start()))
	_, err = bufio.NewReader(out).ReadString('\n')
	check(t, err)

	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	if err := count(cancelled, b); !errors.Is(err, context.Canceled) {
		t.Errorf("a cancelled wait ended with %v", err)
	}
	b.LockTimeout = 50 * time.Millisecond
	wantError(t, count(t.Context(), b), api.Unavailable, "busy for 50ms")
	wantError(t, b.View(t.Context(), func(Tx) error { return nil }), api.Unavailable, "Another process holds it")
	_, err = b.Replace(t.Context(), true, func(Store) error { return nil })
	wantError(t, err, api.Unavailable, "busy")

	check(t, holder.Process.Kill())
	_ = holder.Wait()
	b.LockTimeout = defaultLockTimeout
	check(t, count(t.Context(), b))
	if get(t, b, "count") != "1" {
		t.Error("the killed holder's write was kept")
	}
}

func TestAMissingFileIsNotMadeAnew(t *testing.T) {
	b := OpenBolt(filepath.Join(t.TempDir(), "icp.db"))
	wantError(t, count(t.Context(), b), api.Unavailable, "is missing")
	if _, err := os.Stat(b.path); err == nil {
		t.Error("there is a file now")
	}
}

func TestReplaceKeepsTheOldFileAndNoDraft(t *testing.T) {
	b := newBolt(t)
	check(t, count(t.Context(), b))
	check(t, os.WriteFile(filepath.Join(filepath.Dir(b.path), ".icp.db.draft-KILLED"), nil, 0o600))
	kept, err := b.Replace(t.Context(), true, func(Store) error { return nil })
	check(t, err)
	if get(t, OpenBolt(kept), "count") != "1" {
		t.Error("the kept file is not the old store")
	}
	if files, _ := os.ReadDir(filepath.Dir(b.path)); len(files) != 2 {
		t.Errorf("the folder holds %v", files)
	}
}

// soundFile returns a store's bytes, with branch pages, free pages and a long value.
func soundFile(t *testing.T) []byte {
	b := newBolt(t)
	fill(t, b, 600)
	check(t, b.Update(t.Context(), func(tx Tx) error { return tx.Put("long", make([]byte, 10_000)) }))
	data, err := os.ReadFile(b.path)
	check(t, err)
	return data
}

// use reads a damaged file every way and then writes to it. Whatever refuses
// must say that it is damage, and leave the file as it was and unlocked.
func use(t *testing.T, path string, data []byte) (noticed bool) {
	t.Helper()
	check(t, os.WriteFile(path, data, 0o600))
	b := OpenBolt(path)
	b.LockTimeout = time.Second
	read := func(tx Tx) error {
		_, err := tx.Get("k00300")
		all := func(string, []byte) bool { return true }
		return errors.Join(err, tx.Scan(Prefix(""), all), tx.Scan(Range{"", "z", true}, all))
	}
	for _, attempt := range []func() error{
		func() error { return b.View(t.Context(), read) },
		func() error {
			return b.Update(t.Context(), func(tx Tx) error {
				return errors.Join(read(tx), tx.Put("k00300", []byte("new")), tx.Delete("k00001"), tx.Delete("long"))
			})
		},
	} {
		if err := attempt(); err != nil {
			noticed = true
			wantError(t, err, api.Damaged, "icp restore")
			if after, _ := os.ReadFile(path); !bytes.Equal(after, data) {
				t.Errorf("the file was changed, after: %v", err)
			}
		}
	}
	return noticed
}

func TestAnEmptiedOrCutFileIsReportedAndLeftAlone(t *testing.T) {
	sound, page := soundFile(t), os.Getpagesize()
	if use(t, filepath.Join(t.TempDir(), "icp.db"), sound) {
		t.Fatal("the sound file was refused")
	}
	for _, size := range []int{0, 1, 100, page, 2 * page, 2*page + 1, 3 * page, 60_000} {
		if !use(t, filepath.Join(t.TempDir(), "icp.db"), sound[:size]) {
			t.Errorf("a file cut to %d bytes passed", size)
		}
		path := filepath.Join(t.TempDir(), "icp.db")
		check(t, os.WriteFile(path, sound[:size], 0o600))
		if err := OpenBolt(path).Hold(t.Context()); !api.Is(err, api.Damaged) {
			t.Errorf("a server holding a file cut to %d bytes: %v", size, err)
		}
	}
	if !use(t, filepath.Join(t.TempDir(), "icp.db"), bytes.Repeat([]byte("not a store\n"), 5000)) {
		t.Error("a text file passed")
	}
}

// Damage to a free page or inside a value is not the store's to notice.
func TestOverwrittenPagesNeitherPanicNorHang(t *testing.T) {
	sound, page, dir := soundFile(t), os.Getpagesize(), t.TempDir()
	noticed := 0
	for seed := range uint64(200) {
		source := rand.NewChaCha8([32]byte{byte(seed), byte(seed >> 8)})
		random := rand.New(source)
		data := slices.Clone(sound)
		pages := slices.Collect(slices.Chunk(data[:len(bytes.TrimRight(data, "\x00"))/page*page], page))
		switch victim := pages[random.IntN(len(pages))]; seed % 4 {
		case 0:
			_, _ = source.Read(victim)
		case 1:
			clear(victim)
		case 2:
			copy(victim, pages[random.IntN(len(pages))])
		case 3:
			_, _ = source.Read(victim[16+random.IntN(100):]) // all but its header
		}
		path := filepath.Join(dir, fmt.Sprint(seed))
		if use(t, path, data) {
			noticed++
		}
		_ = os.Remove(path)
		if t.Failed() {
			t.Fatalf("with seed %d", seed)
		}
	}
	if noticed < 50 {
		t.Errorf("only %d of 200 were noticed", noticed)
	}
}

func TestAHeldFileWhoseMapIsGoneIsOpenedAgain(t *testing.T) {
	b := newBolt(t)
	check(t, b.Hold(t.Context()))
	check(t, count(t.Context(), b))
	check(t, b.held.Load().Close()) // as after a failure to map more of it
	check(t, count(t.Context(), b))
	if got := get(t, b, "count"); got != "2" {
		t.Errorf("count is %s", got)
	}
	check(t, b.Close())
	wantError(t, count(t.Context(), b), api.Unavailable, "not open")
}
