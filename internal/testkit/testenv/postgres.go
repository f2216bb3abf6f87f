package testenv

import (
	"crypto/rand"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
)

// A PostgresServer is a PostgreSQL of the test's own, on loopback. It demands
// a password, and is removed when the test ends.
type PostgresServer struct {
	Host                     string
	Port                     int
	User, Password, Database string

	t         testing.TB
	bin, dir  string
	databases atomic.Int32
	server    *exec.Cmd // nil while stopped
}

// Postgres starts a server. That takes a second or two, so subtests do well to
// share one and call NewDatabase.
func Postgres(t testing.TB) *PostgresServer {
	t.Helper()
	p := newPostgres(t, rand.Text())
	if err := os.WriteFile(filepath.Join(p.dir, "password"), []byte(p.Password), 0o644); err != nil {
		t.Fatal(err)
	}
	p.run(p.command("initdb", "-D", "data", "-U", p.User, "--pwfile=password", "--auth=scram-sha-256", "--encoding=UTF8", "--no-locale", "--no-sync"))
	p.startAnywhere()
	return p
}

func newPostgres(t testing.TB, password string) *PostgresServer {
	t.Helper()
	initdb, err := filepath.EvalSymlinks(Program(t, "initdb"))
	if err != nil {
		t.Fatal(err)
	}
	// t.TempDir is closed to the account that the server runs as under root.
	dir, err := os.MkdirTemp("", "icp-postgres-")
	if err != nil {
		t.Fatal(err)
	}
	p := &PostgresServer{Host: "127.0.0.1", User: "plant", Password: password, Database: "postgres", t: t, bin: filepath.Dir(initdb), dir: dir}
	t.Cleanup(func() {
		p.stop("immediate")
		os.RemoveAll(dir)
	})
	return p
}

func (p *PostgresServer) startAnywhere() {
	for try := 1; ; try++ { // another test may take the port first
		p.Port = freePort(p.t)
		if err := p.start(); err == nil {
			return
		} else if try == 3 {
			p.t.Fatal(err)
		}
	}
}

// URL returns the connection string of Database, password included.
func (p *PostgresServer) URL() string { return p.url(p.Database) }

func (p *PostgresServer) url(database string) string {
	return fmt.Sprintf("postgres://%s:%s@%s:%d/%s?sslmode=disable", p.User, p.Password, p.Host, p.Port, database)
}

// NewDatabase creates an empty database and returns its connection string.
func (p *PostgresServer) NewDatabase() string {
	p.t.Helper()
	name := fmt.Sprint("test", p.databases.Add(1))
	p.SQL("CREATE DATABASE " + name)
	return p.url(name)
}

// SQL runs statements in Database and returns the rows as psql prints them bare.
func (p *PostgresServer) SQL(statements string) string {
	p.t.Helper()
	cmd := p.command("psql", "-XAtq", "-h", p.Host, "-p", strconv.Itoa(p.Port), "-U", p.User, "-c", statements, p.Database)
	cmd.Env = append(cmd.Env, "PGPASSWORD="+p.Password)
	return p.run(cmd)
}

// Stop shuts the server down, cutting off its clients.
func (p *PostgresServer) Stop() { p.stop("fast") }

// Crash stops the server without a checkpoint, so that Start has to recover.
func (p *PostgresServer) Crash() { p.stop("immediate") }

// Start starts a stopped server on its old port, and waits until it is ready.
func (p *PostgresServer) Start() {
	p.t.Helper()
	if err := p.start(); err != nil {
		p.t.Fatal(err)
	}
}

// Restart is Stop, then Start.
func (p *PostgresServer) Restart() {
	p.t.Helper()
	p.Stop()
	p.Start()
}

func (p *PostgresServer) start() error {
	cmd := p.command("postgres", "-D", "data", "-h", p.Host, "-p", strconv.Itoa(p.Port), "-k", "", "-c", "shared_buffers=32MB",
		"-c", "max_connections=400") // parallel tests that wait to run keep their plants open
	if err := startServer(cmd, "ready to accept "); err != nil {
		return err
	}
	p.server = cmd
	return nil
}

func (p *PostgresServer) stop(mode string) {
	if p.server == nil {
		return
	}
	if err := p.command("pg_ctl", "stop", "-D", "data", "-m", mode, "--no-wait").Run(); err != nil {
		_ = p.server.Process.Kill()
	}
	_ = p.server.Wait()
	p.server = nil
}

func (p *PostgresServer) command(name string, args ...string) *exec.Cmd {
	if !filepath.IsAbs(name) {
		name = filepath.Join(p.bin, name)
	}
	cmd := exec.Command(name, args...)
	cmd.Dir, cmd.Env = p.dir, []string{"LC_ALL=C", "PATH=" + os.Getenv("PATH"), "SYSTEMROOT=" + os.Getenv("SYSTEMROOT")}
	unprivileged(p.t, cmd)
	return cmd
}

func (p *PostgresServer) run(cmd *exec.Cmd) string {
	p.t.Helper()
	out, err := cmd.CombinedOutput()
	if err != nil {
		p.t.Fatalf("%s: %v\n%s", filepath.Base(cmd.Path), err, out)
	}
	return strings.TrimSpace(string(out))
}

func freePort(t testing.TB) int {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	return listener.Addr().(*net.TCPAddr).Port
}
