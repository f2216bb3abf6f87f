package sdk_test

import (
	"database/sql"
	"errors"
	"fmt"
	"reflect"
	"sync"
	"testing"

	_ "github.com/jackc/pgx/v5/stdlib"

	"github.com/icp/icp/internal/testkit/testenv"
	"github.com/icp/icp/sdk"
)

const schema = `
CREATE TABLE done (resource text);
CREATE PROCEDURE touch(what text) LANGUAGE plpgsql AS $$ BEGIN
	INSERT INTO done VALUES (what);
	INSERT INTO icp_touched VALUES ('write', what);
END $$`

func TestAGuardedTransaction(t *testing.T) {
	server := testenv.Postgres(t)
	_, end := launched(t)
	db := must(sql.Open("pgx", server.URL()))
	defer db.Close()
	must(db.Exec(schema))
	guard := sdk.Guard{DB: db, Scratch: sdk.PostgreSQLScratch}

	// touch calls the procedure, and then does more.
	touch := func(g sdk.Guard, resource string, more func(*sdk.Tx) error) (string, error) {
		return sdk.Guarded(t.Context(), g, func(tx *sdk.Tx) (string, error) {
			_, err := tx.ExecContext(t.Context(), "CALL touch($1)", resource)
			if more != nil {
				err = errors.Join(err, more(tx))
			}
			return "the result", err
		})
	}
	committed := func(resource string) (there bool) {
		if err := db.QueryRow("SELECT count(*) > 0 FROM done WHERE resource = $1", resource).Scan(&there); err != nil {
			panic(err)
		}
		return there
	}
	// undone fails unless touch fails, returns nothing and leaves nothing.
	undone := func(t *testing.T, g sdk.Guard, resource string, more func(*sdk.Tx) error) error {
		t.Helper()
		result, err := touch(g, resource, more)
		if result != "" || err == nil || committed(resource) {
			t.Errorf("got %q, %v, and committed is %v", result, err, committed(resource))
		}
		return err
	}

	t.Run("commits what is allowed", func(t *testing.T) {
		result, err := touch(guard, "open/1", func(tx *sdk.Tx) error { tx.Note("read", "open/2"); return nil })
		if result != "the result" || err != nil || !committed("open/1") {
			t.Errorf("got %q, %v", result, err)
		}
	})
	t.Run("is undone by a note in SQL or in Go", func(t *testing.T) {
		err := undone(t, guard, "shut/1", func(tx *sdk.Tx) error { tx.Note("read", "shut/2", "open/2", "shut/2"); return nil })
		violation, _ := errors.AsType[*sdk.Violation](err)
		if want := (&sdk.Violation{Denied: map[string][]string{"write": {"shut/1"}, "read": {"shut/2"}}}); !reflect.DeepEqual(violation, want) {
			t.Errorf("got %#v", err)
		}
	})
	t.Run("tells work's error only to who may know", func(t *testing.T) {
		own := errors.New("its balance is 12")
		if err := undone(t, guard, "open/3", func(*sdk.Tx) error { return own }); !errors.Is(err, own) {
			t.Errorf("got %v", err)
		}
		if err := undone(t, guard, "open/3", func(tx *sdk.Tx) error { tx.Note("read", "shut"); return own }); errors.Is(err, own) {
			t.Errorf("got %v", err)
		}
		if err := undone(t, guard, "shut/3", func(*sdk.Tx) error { return own }); errors.Is(err, own) {
			t.Errorf("got %v", err)
		}
	})
	t.Run("is undone by a note that cannot be checked", func(t *testing.T) {
		if err := undone(t, guard, "open/../shut", nil); code(err) != "invalid" {
			t.Errorf("got %v", err)
		}
		_ = undone(t, sdk.Guard{DB: db}, "open/4", nil) // there is no table to note in
	})
	t.Run("is undone by a panic", func(t *testing.T) {
		defer func() {
			if recover() == nil || committed("open/5") || db.Stats().InUse > 0 {
				t.Error("the panic was lost, or the transaction was not rolled back")
			}
		}()
		_, _ = touch(guard, "open/5", func(*sdk.Tx) error { panic("a bug") })
	})
	t.Run("sees no concurrent one's notes", func(t *testing.T) {
		var noted, ended sync.WaitGroup
		noted.Add(8)
		for i := range 8 {
			ended.Go(func() {
				resource := fmt.Sprint([]string{"open", "shut"}[i%2], "/together/", i)
				_, err := touch(guard, resource, func(*sdk.Tx) error { noted.Done(); noted.Wait(); return nil })
				violation, _ := errors.AsType[*sdk.Violation](err)
				if i%2 == 0 && err != nil || i%2 == 1 && (violation == nil || len(violation.Denied["write"]) != 1) || committed(resource) != (i%2 == 0) {
					t.Errorf("%s: %v", resource, err)
				}
			})
		}
		ended.Wait()
	})
	t.Run("sees no earlier one's notes in a table that lasts", func(t *testing.T) {
		lasting := sdk.Guard{DB: must(sql.Open("pgx", server.URL())), Scratch: "CREATE TEMPORARY TABLE IF NOT EXISTS icp_touched (action text, resource text)"}
		defer lasting.DB.Close()
		lasting.DB.SetMaxOpenConns(1)
		must(touch(lasting, "open/6", nil))
		must(lasting.DB.Exec("CALL touch('shut/unguarded')"))
		if _, err := touch(lasting, "open/7", nil); err != nil {
			t.Error(err)
		}
	})
	t.Run("is undone when the launch has ended meanwhile", func(t *testing.T) {
		_ = undone(t, guard, "open/8", func(*sdk.Tx) error { end(); return nil })
		if _, err := sdk.Guarded(t.Context(), sdk.Guard{DB: db}, func(*sdk.Tx) (int, error) { return 1, nil }); err == nil {
			t.Error("a transaction with no notes committed")
		}
	})
}
