package testenv

// Standby starts a synchronous replica. From then on, p's commits wait for it.
func (p *PostgresServer) Standby() *PostgresServer {
	p.t.Helper()
	standby := p.AsyncStandby()
	p.SQL("ALTER SYSTEM SET synchronous_standby_names = '*'")
	p.Restart()
	standby.Restart() // or it would pause for five seconds before it connects again
	return standby
}

// AsyncStandby starts a streaming replica that p's commits do not wait for.
func (p *PostgresServer) AsyncStandby() *PostgresServer {
	p.t.Helper()
	standby := newPostgres(p.t, p.Password)
	standby.run(standby.command("pg_basebackup", "-D", "data", "-d", p.URL(), "--write-recovery-conf", "--checkpoint=fast", "--no-sync"))
	standby.startAnywhere()
	return standby
}

// CutOff lets p's only standby catch up, and then ends its link for good.
func (p *PostgresServer) CutOff(standby *PostgresServer) {
	p.t.Helper()
	Until(p.t, "the standby catches up", func() bool {
		return p.SQL("SELECT flush_lsn >= pg_current_wal_flush_lsn() FROM pg_stat_replication") == "t"
	})
	standby.SQL("ALTER SYSTEM SET primary_conninfo = ''")
	standby.SQL("SELECT pg_reload_conf()")
	Until(p.t, "the link ends", func() bool { return p.SQL("SELECT count(*) FROM pg_stat_replication") == "0" })
}

// CancellingWaits runs call, and meanwhile cancels every commit's wait for a standby, as a timeout would.
func (p *PostgresServer) CancellingWaits(call func() error) (err error) {
	p.t.Helper()
	done := make(chan error, 1)
	go func() { done <- call() }()
	Until(p.t, "the call returns", func() bool {
		select {
		case err = <-done:
			return true
		default:
			p.SQL("SELECT pg_cancel_backend(pid) FROM pg_stat_activity WHERE wait_event = 'SyncRep'")
			return false
		}
	})
	return err
}

// Promote makes a standby take writes.
func (p *PostgresServer) Promote() { p.run(p.command("pg_ctl", "promote", "-D", "data")) }
