package store

import (
	"context"
	"errors"
	"fmt"
	"net"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/icp/icp/ism/api"
)

// The one row of icp_version is the writers' lock, and names the latest commit.
const schema = `
	SELECT pg_advisory_xact_lock(hashtext('icp schema'));
	CREATE TABLE IF NOT EXISTS icp_records (key bytea PRIMARY KEY, value bytea NOT NULL);
	CREATE TABLE IF NOT EXISTS icp_version (commits bigint NOT NULL, stamp bigint NOT NULL);
	INSERT INTO icp_version SELECT 0, 0 WHERE NOT EXISTS (SELECT FROM icp_version)`

// A publication refuses to update a table that has no key, as icp_version has none. The mend waits for all
// readers, so it is made only once the database has a publication.
const (
	needsIdentity = `SELECT relreplident = 'd' AND EXISTS (SELECT FROM pg_publication) FROM pg_class WHERE oid = 'icp_version'::regclass`
	giveIdentity  = `SET LOCAL lock_timeout = '5s'; ALTER TABLE icp_version REPLICA IDENTITY FULL`
)

// tune sets what a transaction relies on, whatever the server's defaults. Every
// statement here follows the primary key, and a plan made while the table was
// small must not go on reading all of it. A commit waits for the disk and for
// any synchronous standby, and its warnings reach us.
const tune = `SELECT
	set_config('lock_timeout', $1, true),
	set_config('idle_in_transaction_session_timeout', $2, true),
	set_config('synchronous_commit', regexp_replace(current_setting('synchronous_commit'), 'off|local', 'on'), true),
	set_config('client_min_messages', 'warning', true),
	set_config('enable_seqscan', 'off', true),
	set_config('enable_bitmapscan', 'off', true),
	set_config('jit', 'off', true)`

const (
	connectTimeout = 5 * time.Second // for each host
	readers        = 16
	snapshotLimit  = 10 * time.Minute // of silence, after which the database drops a View
)

// A Postgres is a Store in two tables of a PostgreSQL database.
type Postgres struct {
	// LockTimeout is how long a transaction waits for other nodes. The database
	// drops a writer that is silent for three quarters of that, so a node that
	// hangs with the lock only delays the others.
	LockTimeout time.Duration

	place string // hosts and database, for messages
	// The writer has a pool of its own, so that no crowd of readers delays a commit.
	readers, writer *pgxpool.Pool
	warned          atomic.Bool // the writer's one connection has had a warning
	cache           cache
}

// OpenPostgres returns the store in the database at url, without connecting
// yet. Of several hosts it uses the one that takes writes.
func OpenPostgres(url string) (*Postgres, error) {
	config, err := pgxpool.ParseConfig(url)
	if err != nil {
		// The parser's own message quotes the URL.
		return nil, api.NewError(api.Invalid, "store.database_url_cannot_read",
			"the database URL cannot be read, or names a certificate file that cannot").
			WithHint("Write it as postgres://USER@HOST:PORT/DATABASE, with commas between several hosts.")
	}
	conn := config.ConnConfig
	conn.ValidateConnect = pgconn.ValidateConnectTargetSessionAttrsReadWrite
	if conn.ConnectTimeout == 0 {
		conn.ConnectTimeout = connectTimeout
	}
	if conn.RuntimeParams["application_name"] == "" {
		conn.RuntimeParams["application_name"] = "icp"
	}
	if !strings.Contains(url, "pool_max_conns") {
		config.MaxConns = readers
	}
	config.ShouldPing = func(context.Context, pgxpool.ShouldPingParams) bool { return false } // begin finds out
	allowPooler(config)

	p := &Postgres{LockTimeout: defaultLockTimeout, place: describe(&conn.Config)}
	one := config.Copy()
	one.MaxConns = 1
	one.ConnConfig.OnNotice = func(*pgconn.PgConn, *pgconn.Notice) { p.warned.Store(true) }
	if p.readers, err = pgxpool.NewWithConfig(context.Background(), config); err != nil {
		return nil, p.failure(err)
	}
	if p.writer, err = pgxpool.NewWithConfig(context.Background(), one); err != nil {
		p.readers.Close()
		return nil, p.failure(err)
	}
	return p, nil
}

func describe(c *pgconn.Config) string {
	hosts := []string{net.JoinHostPort(c.Host, strconv.Itoa(int(c.Port)))}
	for _, other := range c.Fallbacks {
		hosts = append(hosts, net.JoinHostPort(other.Host, strconv.Itoa(int(other.Port))))
	}
	return strings.Join(slices.Compact(hosts), ",") + "/" + c.Database
}

// CreatePostgres is OpenPostgres after making the tables, unless they are there.
func CreatePostgres(ctx context.Context, url string) (*Postgres, error) {
	p, err := OpenPostgres(url)
	if err != nil {
		return nil, err
	}
	if err := p.alter(ctx, schema); err != nil {
		_ = p.Close()
		return nil, err
	}
	return p, nil
}

func (p *Postgres) alter(ctx context.Context, statements string) error {
	ctx, cancel := p.deadline(ctx)
	defer cancel()
	_, err := p.writer.Exec(ctx, statements)
	return p.failure(err)
}

// Close implements Store.
func (p *Postgres) Close() error {
	p.readers.Close()
	p.writer.Close()
	return nil
}

// Check implements Store. PostgreSQL looks after its own pages.
func (*Postgres) Check(context.Context) error { return nil }

// View implements Store.
func (p *Postgres) View(ctx context.Context, fn func(Tx) error) error {
	return p.transact(ctx, false, fn)
}

// Update implements Store. Durable includes any synchronous standby. If the connection breaks
// during the commit, or the wait for that standby ends early, the error is InDoubt.
func (p *Postgres) Update(ctx context.Context, fn func(Tx) error) error {
	return p.transact(ctx, true, fn)
}

func (p *Postgres) transact(ctx context.Context, writable bool, fn func(Tx) error) error {
	tx, err := p.begin(ctx, writable)
	if stale(err) && ctx.Err() == nil {
		p.readers.Reset()
		p.writer.Reset()
		tx, err = p.begin(ctx, writable)
	}
	if err == nil && tx.needsIdentity {
		tx.end()
		if err := p.alter(ctx, giveIdentity); err != nil {
			return err
		}
		tx, err = p.begin(ctx, writable)
	}
	if err != nil {
		if ctx.Err() != nil {
			return ctx.Err()
		}
		return p.failure(err)
	}
	defer tx.end()
	if err := fn(tx); err != nil {
		return err
	}
	return tx.commit()
}

// stale reports whether err may come from a connection that outlived its
// server, or that server's time as the primary.
func stale(err error) bool {
	if _, fresh := errors.AsType[*pgconn.ConnectError](err); err == nil || fresh || errors.Is(err, pgx.ErrNoRows) {
		return false
	}
	if e, ok := errors.AsType[*pgconn.PgError](err); ok {
		return strings.HasPrefix(e.Code, "57P") || e.Code == "25006" // shut down; read-only
	}
	return !errors.Is(err, errNoConnection)
}

var errNoConnection = errors.New("no connection came free in time")

// begin takes one round trip.
func (p *Postgres) begin(ctx context.Context, writable bool) (*postgresTx, error) {
	pool, start, lock, silence := p.readers, "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY", "", snapshotLimit
	if writable {
		// Each statement after the lock must see what the last holder committed.
		pool, start, lock, silence = p.writer, "BEGIN ISOLATION LEVEL READ COMMITTED", " FOR UPDATE", p.LockTimeout*3/4
	}
	bounded, cancel := p.deadline(ctx)
	defer cancel()
	conn, err := pool.Acquire(bounded)
	if err != nil {
		if bounded.Err() != nil {
			err = errNoConnection
		}
		return nil, err
	}
	tx := &postgresTx{store: p, ctx: ctx, conn: conn, writable: writable}
	var batch pgx.Batch
	batch.Queue(start)
	batch.Queue(tune, fmt.Sprint(p.LockTimeout.Milliseconds()), fmt.Sprint(silence.Milliseconds()))
	batch.Queue("SELECT commits, stamp FROM icp_version" + lock).QueryRow(func(row pgx.Row) error {
		return row.Scan(&tx.version.commits, &tx.version.stamp)
	})
	if writable {
		batch.Queue(needsIdentity).QueryRow(func(row pgx.Row) error { return row.Scan(&tx.needsIdentity) })
	}
	if err := conn.SendBatch(bounded, &batch).Close(); err != nil {
		tx.end()
		return nil, err
	}
	p.cache.observe(tx.version, writable)
	return tx, nil
}

// deadline bounds one exchange with a database that may have vanished without closing
// the connection. It leaves the database time to report a lock's timeout itself.
func (p *Postgres) deadline(ctx context.Context) (context.Context, context.CancelFunc) {
	return context.WithTimeout(ctx, p.LockTimeout+2*connectTimeout)
}

func (p *Postgres) failure(err error) error {
	if err == nil {
		return nil
	}
	if errors.Is(err, pgx.ErrNoRows) {
		return Damaged("store.store_database_damaged", "the store in the database %s is damaged: icp_version is empty", p.place)
	}
	e, ok := errors.AsType[*pgconn.PgError](err)
	if !ok {
		lines := strings.Split(err.Error(), "\n") // one for each attempt
		return api.NewError(api.Unavailable, "store.database_cannot_reached",
			"the database %s cannot be reached: %s", p.place, strings.TrimSpace(lines[len(lines)-1])).
			WithHint("Check that PostgreSQL is running there and takes writes, then try again.")
	}
	refusal := api.NewError(api.Unavailable, "store.database_refused", "the database %s refused: %s", p.place, e.Message)
	switch {
	case e.Code == "42P01":
		return api.NewError(api.Unavailable, "store.no_store_database", "there is no store in the database %s", p.place).
			WithHint("Make one with `icp init --database`, or `icp restore --database` from a backup.")
	case e.Code == "55P03":
		return api.NewError(api.Unavailable, "store.store_database_busy",
			"the store in the database %s has been busy for %s", p.place, p.LockTimeout).
			WithHint("Another node holds it, perhaps to restore a backup or to wait for a standby. Try again.")
	case e.Code == "XX001", e.Code == "XX002":
		return Damaged("store.database_damaged", "the database %s is damaged: %s", p.place, e.Message)
	case strings.HasPrefix(e.Code, "28"):
		return refusal.Advise(api.Say("hint.check_user_url", "Check the user in the URL, and the password in PGPASSWORD or .pgpass."))
	case e.Code == "3D000", e.Code == "42501":
		return refusal.Advise(api.Say("hint.create_database_first", "Create the database first, with the user in the URL as its owner."))
	case e.Code == "53100":
		return NoRoom(p.place, e.Message)
	}
	return refusal.Advise(api.Say("hint.try_again_if", "Try again. If it persists, see PostgreSQL's log."))
}
