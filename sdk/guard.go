package sdk

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
)

// PostgreSQLScratch is a [Guard]'s Scratch for PostgreSQL. The table lasts for
// one transaction, so a procedure that notes in it fails outside the guard.
const PostgreSQLScratch = "CREATE TEMPORARY TABLE icp_touched (action text NOT NULL, resource text NOT NULL) ON COMMIT DROP"

// A Guard says how [Guarded] opens a transaction.
type Guard struct {
	DB      *sql.DB
	Options *sql.TxOptions // optional
	// Scratch is needed if SQL takes notes, by inserting into the table
	// icp_touched (action, resource). It is the statement that makes that table,
	// private to the connection, and runs first in each transaction.
	Scratch string
}

// A Violation is the error of a transaction that touched what its user may not.
type Violation struct {
	// Denied lists the resources by action. Which ones a query touched can be a
	// secret too, so the message only counts them.
	Denied map[string][]string
}

func (v *Violation) Error() string {
	var parts []string
	for _, action := range slices.Sorted(maps.Keys(v.Denied)) {
		parts = append(parts, fmt.Sprintf("%s on %d of the objects touched", action, len(v.Denied[action])))
	}
	return "access violation: you are denied " + strings.Join(parts, ", and ") + "; nothing was changed"
}

// Guarded runs work in a transaction. Work holds no access code: it only notes
// what it touches, by [Tx.Note] or in the Scratch table. All the notes are then
// checked against the application's access list. If every one is allowed, the
// transaction commits and work's result is returned.
//
// Otherwise it rolls back and returns the zero T, with a *[Violation] for a
// denial. It does so too if work fails or panics, or the panel cannot be asked.
// Work must let its results out by its return value alone.
func Guarded[T any](ctx context.Context, g Guard, work func(*Tx) (T, error)) (none T, _ error) {
	inner, err := g.DB.BeginTx(ctx, g.Options)
	if err != nil {
		return none, err
	}
	defer inner.Rollback() //nolint:errcheck // after a commit there is nothing to undo, and a lost connection undoes all
	if g.Scratch != "" {
		// A table that outlasts transactions may hold what unguarded code left.
		for _, statement := range []string{g.Scratch, "DELETE FROM icp_touched"} {
			if _, err := inner.ExecContext(ctx, statement); err != nil {
				return none, fmt.Errorf("making the scratch table icp_touched: %w", err)
			}
		}
	}
	tx := &Tx{inner: inner, notes: map[string][]string{}}
	result, err := work(tx)
	if g.Scratch != "" {
		// After a failed statement, some databases cannot be read.
		if unread := tx.readScratch(ctx); unread != nil && err == nil {
			err = fmt.Errorf("reading the scratch table icp_touched: %w", unread)
		}
	}
	// Work's own error could tell of an object too, so a violation takes its place.
	refusal := tx.check(ctx)
	if _, violated := errors.AsType[*Violation](refusal); violated || err == nil {
		err = refusal
	}
	if err == nil {
		err = inner.Commit()
	}
	if err != nil {
		return none, err
	}
	return result, nil
}

// A Tx is a transaction that only its guard can commit. Its methods are safe
// for concurrent use until work returns, and those for SQL are as in [sql.Tx].
type Tx struct {
	inner *sql.Tx

	mu    sync.Mutex
	notes map[string][]string // by action
}

// Note says that the transaction does an action to some resources.
func (tx *Tx) Note(action string, resources ...string) {
	tx.mu.Lock()
	defer tx.mu.Unlock()
	tx.notes[action] = append(tx.notes[action], resources...)
}

// ExecContext runs a statement.
func (tx *Tx) ExecContext(ctx context.Context, query string, args ...any) (sql.Result, error) {
	return tx.inner.ExecContext(ctx, query, args...)
}

// QueryContext runs a query. Close its rows before work returns.
func (tx *Tx) QueryContext(ctx context.Context, query string, args ...any) (*sql.Rows, error) {
	return tx.inner.QueryContext(ctx, query, args...)
}

// QueryRowContext runs a query for one row.
func (tx *Tx) QueryRowContext(ctx context.Context, query string, args ...any) *sql.Row {
	return tx.inner.QueryRowContext(ctx, query, args...)
}

// PrepareContext prepares a statement for this transaction.
func (tx *Tx) PrepareContext(ctx context.Context, query string) (*sql.Stmt, error) {
	return tx.inner.PrepareContext(ctx, query)
}

func (tx *Tx) readScratch(ctx context.Context) error {
	rows, err := tx.inner.QueryContext(ctx, "SELECT action, resource FROM icp_touched")
	if err != nil {
		return err
	}
	defer rows.Close()
	for rows.Next() {
		var action, resource string
		if err := rows.Scan(&action, &resource); err != nil {
			return err
		}
		tx.Note(action, resource)
	}
	return rows.Err()
}

func (tx *Tx) check(ctx context.Context) error {
	tx.mu.Lock()
	defer tx.mu.Unlock()
	if len(tx.notes) == 0 {
		// Nothing commits after the launch has ended, even if nothing was noted.
		_, err := CanAccess(ctx, "commit")
		return err
	}
	denied := map[string][]string{}
	for action, resources := range tx.notes {
		slices.Sort(resources)
		access, err := CanAccess(ctx, action, slices.Compact(resources)...)
		if err != nil {
			return err
		}
		if !access.Allow {
			denied[action] = access.Denied
		}
	}
	if len(denied) > 0 {
		return &Violation{denied}
	}
	return nil
}
