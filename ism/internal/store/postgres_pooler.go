package store

import (
	"context"
	"sync/atomic"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"
)

// allowPooler makes config's connections work through a pooler such as PgBouncer. That may give each
// transaction another session, which lacks the statements that were prepared in the last. Transactions
// take over half as long again without prepared statements, so only a pooler's clients give them up.
func allowPooler(config *pgxpool.Config) {
	if config.ConnConfig.DefaultQueryExecMode != pgx.QueryExecModeCacheStatement {
		return // the URL has chosen
	}
	var found atomic.Bool
	config.BeforeConnect = func(_ context.Context, c *pgx.ConnConfig) error {
		if found.Load() {
			c.DefaultQueryExecMode = pgx.QueryExecModeCacheDescribe
		}
		return nil
	}
	// A pooler greets its clients with a process ID that it has made up.
	config.AfterConnect = func(ctx context.Context, conn *pgx.Conn) error {
		ctx, cancel := context.WithTimeout(ctx, config.ConnConfig.ConnectTimeout)
		defer cancel()
		var pid uint32
		err := conn.QueryRow(ctx, "SELECT pg_backend_pid()", pgx.QueryExecModeExec).Scan(&pid)
		if err == nil && pid != conn.PgConn().PID() {
			found.Store(true)
		}
		return err
	}
	// The pool replaces a connection that is refused here.
	config.PrepareConn = func(_ context.Context, conn *pgx.Conn) (bool, error) {
		return !found.Load() || conn.Config().DefaultQueryExecMode == pgx.QueryExecModeCacheDescribe, nil
	}
}
