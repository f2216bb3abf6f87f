package testenv

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
)

// Two connections to each database make clients share them, and change between them.
const pgBouncerSettings = `[databases]
* = host=%s port=%d
[pgbouncer]
listen_addr = %[1]s
listen_port = %[3]d
unix_socket_dir =
auth_type = scram-sha-256
auth_file = pgbouncer.users
pool_mode = transaction
default_pool_size = 2
server_round_robin = 1
`

// PgBouncer starts a pooler in transaction mode in front of p. The result turns
// a connection string of p into one that leads through the pooler.
func (p *PostgresServer) PgBouncer() (through func(url string) string) {
	p.t.Helper()
	program := Program(p.t, "pgbouncer")
	write := func(name, text string) {
		if err := os.WriteFile(filepath.Join(p.dir, name), []byte(text), 0o644); err != nil {
			p.t.Fatal(err)
		}
	}
	write("pgbouncer.users", fmt.Sprintf("%q %q\n", p.User, p.Password))
	for try := 1; ; try++ { // another test may take the port first
		port := freePort(p.t)
		write("pgbouncer.ini", fmt.Sprintf(pgBouncerSettings, p.Host, p.Port, port))
		cmd := p.command(program, "pgbouncer.ini")
		err := startServer(cmd, "process up")
		if err == nil {
			p.t.Cleanup(func() {
				_ = cmd.Process.Kill()
				_ = cmd.Wait()
			})
			return strings.NewReplacer(fmt.Sprintf(":%d/", p.Port), fmt.Sprintf(":%d/", port)).Replace
		}
		if try == 3 {
			p.t.Fatal(err)
		}
	}
}
