package testenv

import "testing"

func TestPostgresKeepsItsDataAndPortOverARestartAndACrash(t *testing.T) {
	p := Postgres(t)
	p.SQL("CREATE TABLE units (n int); INSERT INTO units VALUES (4)")
	p.Restart()
	p.Crash()
	p.Start()
	if got := p.SQL("SELECT n FROM units"); got != "4" {
		t.Errorf("after a restart and a crash the row is %q, want 4", got)
	}
}
