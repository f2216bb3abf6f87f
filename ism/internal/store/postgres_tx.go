package store

import (
	"context"
	"errors"
	"math/rand/v2"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/icp/icp/ism/api"
)

const (
	// A scan's pages grow, since many scans stop after a key or two.
	firstPage, lastPage = 16, 4096
	// batchBytes is about the most that travels at once, either way.
	batchBytes = 4 << 20
)

type postgresTx struct {
	store    *Postgres
	ctx      context.Context
	conn     *pgxpool.Conn
	version  version
	writable bool

	needsIdentity bool // see giveIdentity

	// Writes wait here for the commit, a scan, or their own bulk.
	pending      map[string][]byte // nil deletes
	pendingBytes int
	sent         bool // some writes were sent, so the cache is not valid for this transaction
}

func (t *postgresTx) Get(key string) ([]byte, error) {
	if value, written := t.pending[key]; written {
		return value, nil
	}
	if value, known := t.store.cache.get(t.version, key); known && !t.sent {
		return value, nil
	}
	var value []byte
	var batch pgx.Batch
	batch.Queue("SELECT (SELECT value FROM icp_records WHERE key = $1)", []byte(key)).
		QueryRow(func(row pgx.Row) error { return row.Scan(&value) })
	if err := t.exchange(&batch); err != nil {
		return nil, err
	}
	if !t.sent {
		t.store.cache.learn(t.version, key, value)
	}
	return value, nil
}

func (t *postgresTx) Put(key string, value []byte) error {
	if !t.writable {
		return api.NewError(api.Unavailable, "store.snapshot_store_cannot_written", "a snapshot of the store cannot be written")
	}
	if t.pending == nil {
		t.pending = map[string][]byte{}
	}
	t.pending[key] = value
	t.pendingBytes += len(key) + len(value)
	if t.pendingBytes < batchBytes {
		return nil
	}
	return t.exchange(t.takeWrites())
}

func (t *postgresTx) Delete(key string) error { return t.Put(key, nil) }

// takeWrites returns a batch that starts with the pending writes.
func (t *postgresTx) takeWrites() *pgx.Batch {
	var keys, values, deleted [][]byte
	for key, value := range t.pending {
		if value == nil {
			deleted = append(deleted, []byte(key))
		} else {
			keys, values = append(keys, []byte(key)), append(values, value)
		}
	}
	batch := new(pgx.Batch)
	if deleted != nil {
		batch.Queue("DELETE FROM icp_records WHERE key = ANY ($1)", deleted)
	}
	if keys != nil {
		batch.Queue(`INSERT INTO icp_records SELECT * FROM unnest($1::bytea[], $2::bytea[])
			ON CONFLICT (key) DO UPDATE SET value = excluded.value`, keys, values)
	}
	t.pending, t.pendingBytes, t.sent = nil, 0, t.sent || batch.Len() > 0
	return batch
}

func (t *postgresTx) Scan(r Range, visit func(key string, value []byte) bool) error {
	for limit := firstPage; r.From < r.To; limit = min(4*limit, lastPage) {
		page, more, err := t.page(r, limit)
		if err != nil {
			return err
		}
		for _, record := range page {
			if !visit(string(record.key), record.value) {
				return nil
			}
		}
		if !more {
			break
		}
		if last := string(page[len(page)-1].key); r.Reverse {
			r.To = last
		} else {
			r.From = last + "\x00"
		}
	}
	return nil
}

type record struct{ key, value []byte }

// page returns the start of r: limit records, or fewer if they are large.
func (t *postgresTx) page(r Range, limit int) (page []record, more bool, err error) {
	order := " ORDER BY key"
	if r.Reverse {
		order += " DESC"
	}
	size := 0
	batch := t.takeWrites()
	batch.Queue(`SELECT key, value FROM (
			SELECT key, value, sum(octet_length(value)) OVER (`+order+` ROWS UNBOUNDED PRECEDING) - octet_length(value) AS before
			FROM icp_records WHERE key >= $1 AND key < $2`+order+` LIMIT $3
		) page WHERE before < $4`+order, append([]byte{}, r.From...), []byte(r.To), limit, batchBytes,
	).Query(func(rows pgx.Rows) (err error) {
		page, err = pgx.CollectRows(rows, func(row pgx.CollectableRow) (r record, err error) {
			err = row.Scan(&r.key, &r.value)
			size += len(r.value)
			return r, err
		})
		return err
	})
	err = t.exchange(batch)
	return page, len(page) == limit || size >= batchBytes, err
}

// exchange is one round trip.
func (t *postgresTx) exchange(batch *pgx.Batch) error {
	ctx, cancel := t.store.deadline(t.ctx)
	defer cancel()
	err := t.conn.SendBatch(ctx, batch).Close()
	if err != nil && t.ctx.Err() != nil {
		return t.ctx.Err()
	}
	return t.store.failure(err)
}

// commit commits even if nothing was written. What the transaction read may come from a commit
// in doubt, and a standby that confirms this commit has all the earlier ones.
func (t *postgresTx) commit() error {
	if !t.writable {
		return nil
	}
	if err := t.ctx.Err(); err != nil {
		return err
	}
	next := version{t.version.commits + 1, rand.Int64()}
	if !t.sent {
		t.store.cache.advance(t.version, next, t.pending)
	}
	// After a failed statement the UPDATE fails too, where COMMIT would quietly roll back.
	batch := t.takeWrites()
	committing := false
	batch.Queue("UPDATE icp_version SET commits = $1, stamp = $2", next.commits, next.stamp).Exec(func(pgconn.CommandTag) error {
		committing = true
		t.store.warned.Store(false)
		return nil
	})
	batch.Queue("COMMIT")
	ctx, cancel := t.store.deadline(context.WithoutCancel(t.ctx))
	defer cancel()
	err := t.conn.SendBatch(ctx, batch).Close()
	e, answered := errors.AsType[*pgconn.PgError](err)
	var doubt *api.Error
	switch {
	case err == nil && !t.store.warned.Load():
		return nil
	case answered && e.SeverityUnlocalized == "ERROR" && !committing:
		return t.store.failure(err)
	case err == nil, ctx.Err() != nil: // a COMMIT whose wait for the standby is cancelled succeeds, with a warning
		doubt = api.NewError(api.Unavailable, "store.commit_not_confirmed",
			"the database %s did not confirm a commit, which may or may not last", t.store.place).
			WithHint("Check the database and its synchronous standby. A change that shows meanwhile may still be lost in a failover.")
	default:
		doubt = api.NewError(api.Unavailable, "store.database_lost_during_commit",
			"the database %s was lost during a commit, which may or may not have been made", t.store.place).
			Advise(api.Say("hint.when_back", "When it is back, look whether the change is there."))
	}
	doubt.InDoubt = true
	return doubt
}

// end rolls back what was not committed. The pool closes a connection on which that fails.
func (t *postgresTx) end() {
	if t.conn.Conn().PgConn().TxStatus() != 'I' {
		ctx, cancel := context.WithTimeout(context.Background(), connectTimeout)
		defer cancel()
		_, _ = t.conn.Exec(ctx, "ROLLBACK")
	}
	t.conn.Release()
}
