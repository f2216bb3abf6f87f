package store

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/icp/icp/internal/testkit/testenv"
	"github.com/icp/icp/ism/api"
)

func TestPostgresInTrouble(t *testing.T) {
	server := testenv.Postgres(t)
	look := func(Tx) error { return nil }

	t.Run("a node that hangs with the lock is dropped", func(t *testing.T) {
		url := server.NewDatabase()
		hung, other := newPostgres(t, url), newPostgres(t, url)
		hung.LockTimeout = 400 * time.Millisecond
		err := hung.Update(t.Context(), func(tx Tx) error {
			return errors.Join(count(t.Context(), other), tx.Put("count", []byte("late")))
		})
		if !api.Is(err, api.Unavailable) || get(t, hung, "count") != "1" {
			t.Errorf("the hung node's commit ended with %v, and count is %q", err, get(t, hung, "count"))
		}
	})

	t.Run("waiting for the lock has a deadline, and reading needs none", func(t *testing.T) {
		url := server.NewDatabase()
		holder, waiter := newPostgres(t, url), newPostgres(t, url)
		waiter.LockTimeout = 200 * time.Millisecond
		check(t, holder.Update(t.Context(), func(Tx) error {
			wantError(t, count(t.Context(), waiter), api.Unavailable, "busy for 200ms")
			return waiter.View(t.Context(), look)
		}))
	})

	t.Run("a view keeps its snapshot while its own node commits", func(t *testing.T) {
		p := newPostgres(t, server.NewDatabase())
		check(t, count(t.Context(), p))
		check(t, p.View(t.Context(), func(tx Tx) error {
			check(t, count(t.Context(), p))
			got, err := tx.Get("count")
			if string(got) != "1" {
				t.Errorf("the view saw %s", got)
			}
			return err
		}))
		if got := get(t, p, "count"); got != "2" {
			t.Errorf("a later view saw %s", got)
		}
	})

	t.Run("a refused commit leaves nothing in the cache", func(t *testing.T) {
		p := newPostgres(t, server.NewDatabase())
		check(t, count(t.Context(), p))
		_, err := p.writer.Exec(t.Context(), "ALTER TABLE icp_records ADD CHECK (value <> '2')")
		check(t, err)
		wantError(t, count(t.Context(), p), api.Unavailable, "refused")
		if got := get(t, p, "count"); got != "1" {
			t.Errorf("count is %s", got)
		}
	})

	t.Run("a publication of all tables stops no write", func(t *testing.T) {
		p := newPostgres(t, server.NewDatabase()) // with the tables that every release has made
		check(t, count(t.Context(), p))
		_, err := p.writer.Exec(t.Context(), "CREATE PUBLICATION everything FOR ALL TABLES")
		check(t, err)
		check(t, count(t.Context(), p))
		check(t, p.Update(t.Context(), func(tx Tx) error { return tx.Delete("twin") }))
		if got := contents(t, p); len(got) != 1 || got["count"] != "2" {
			t.Errorf("the store holds %q", got)
		}
	})

	t.Run("commits survive a crash of a server that is set not to flush them", func(t *testing.T) {
		server.SQL("ALTER SYSTEM SET synchronous_commit = off")
		server.SQL("ALTER SYSTEM SET wal_writer_delay = '10s'")
		url := server.NewDatabase()
		server.Restart()
		p := newPostgres(t, url)
		for range 5 {
			check(t, count(t.Context(), p))
		}
		get(t, p, "count") // so that both pools have a connection to lose
		server.Crash()
		server.Start()
		check(t, count(t.Context(), p))
		if get(t, p, "count") != "6" {
			t.Errorf("6 commits came to %q", get(t, p, "count"))
		}

		server.Stop()
		wantError(t, p.View(t.Context(), look), api.Unavailable, "cannot be reached")
		server.Start()
		check(t, p.View(t.Context(), look))
	})

	t.Run("mistakes are named, and the password is not", func(t *testing.T) {
		for url, want := range map[string]string{
			server.NewDatabase(): "no store in the database",
			strings.Replace(server.URL(), server.Password, "x"+server.Password, 1): "PGPASSWORD",
			strings.Replace(server.URL(), "/postgres?", "/absent?", 1):             "Create the database first",
			server.URL() + "&connect_timeout=soon":                                 "URL cannot be read",
		} {
			p, err := OpenPostgres(url)
			if err == nil {
				err = errors.Join(p.View(t.Context(), look), p.Close())
			}
			if said := fmt.Sprint(api.AsError(err), api.AsError(err).Hint); !strings.Contains(said, want) || strings.Contains(said, server.Password) {
				t.Errorf("got %q, want %q", said, want)
			}
		}
	})
}

func TestAPromotedStandbyTakesOverWithEveryAcknowledgedCommit(t *testing.T) {
	testenv.Lengthy(t)
	t.Parallel()
	primary := testenv.Postgres(t)
	// Neither setting may keep a commit from waiting, or hide that its wait was cancelled.
	primary.SQL("ALTER ROLE plant SET synchronous_commit = local; ALTER ROLE plant SET client_min_messages = error")
	standby := primary.Standby()
	p := newPostgres(t, strings.Replace(primary.URL(), "@", fmt.Sprintf("@%s:%d,", standby.Host, standby.Port), 1))
	for range 20 {
		check(t, count(t.Context(), p)) // not on the standby, though that is named first
	}

	primary.CutOff(standby)
	wantDoubt := func(what string, err error) {
		t.Helper()
		if err == nil || !api.AsError(err).InDoubt {
			t.Errorf("%s ended with %v", what, err)
		}
	}
	wantDoubt("a cancelled wait", primary.CancellingWaits(func() error { return count(t.Context(), p) }))
	wantDoubt("an Update that only read that commit", primary.CancellingWaits(func() error {
		return p.Update(t.Context(), func(Tx) error { return nil })
	}))
	ended := make(chan error, 1)
	go func() { ended <- count(t.Context(), p) }()
	testenv.Until(t, "a commit waits", func() bool {
		return len(ended) > 0 || primary.SQL("SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE wait_event = 'SyncRep'") != ""
	})
	wantDoubt("a broken connection", <-ended)

	primary.Crash()
	wantError(t, count(t.Context(), p), api.Unavailable, "")
	standby.Promote()
	check(t, count(t.Context(), p))
	if get(t, p, "count") != "21" {
		t.Errorf("21 acknowledged commits came to %q", get(t, p, "count"))
	}
}
