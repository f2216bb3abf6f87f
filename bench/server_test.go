package main

import (
	"context"
	"encoding/base64"
	"encoding/binary"
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"go.etcd.io/bbolt"
	"golang.org/x/crypto/argon2"
	"golang.org/x/sync/errgroup"

	"github.com/icp/icp/internal/client"
	"github.com/icp/icp/internal/demo/rehearsal"
	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/internal/testkit/servetest"
	"github.com/icp/icp/internal/testkit/testenv"
	"github.com/icp/icp/ism"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/vault"
)

// These benchmarks do a fixed amount of work against a real `icp serve` on
// loopback. Run them with -benchtime=1x.
const (
	launchers      = 64
	launchRounds   = 5
	roundLaunches  = 6400
	roundUpdates   = 1280
	connectedSeats = 5000
	shiftChange    = 200
)

// A servedPlant has users who are signed in, and a node.
type servedPlant struct {
	*servetest.Site
	node   *servetest.Node
	tokens []string // by user
}

func onEachEngine(b *testing.B, run func(b *testing.B, database string)) {
	b.Run("bbolt", func(b *testing.B) { run(b, "") })
	b.Run("PostgreSQL", func(b *testing.B) { run(b, testenv.Postgres(b).URL()) })
}

// servePlant signs users in before the server starts, with cheap hashes. The
// next shift follows them, with hashes of the real cost.
func servePlant(b *testing.B, database string, seated int) *servedPlant {
	icp, err := buildICP()
	if err != nil {
		b.Fatal(err)
	}
	var policy strings.Builder
	policy.WriteString("[apps.tool]\ncommand = ['true']\nenv = { DB_PASSWORD = '{{secret:password}}' }\n")
	for i := range 20 {
		fmt.Fprintf(&policy, "[apps.tool.functions.f%d]\ntitle = 'Function %[1]d'\n", i)
	}
	policy.WriteString("[roles.operator]\ngrants = ['tool/*']\n")
	p := &servedPlant{Site: servetest.New(b, icp, database, policy.String()), tokens: make([]string, seated)}
	p.Run("a database password", "config", "set", "tool", "password")

	text, _ := os.ReadFile(filepath.Join(p.Dir, "master.key")) // no text is no key
	key, err := vault.ParseKey(string(text))
	if err != nil {
		b.Fatal(err)
	}
	s, err := ism.Open(ism.Options{File: filepath.Join(p.Home, "icp.db"), Database: database, Key: key, Rehearsal: &rehearsal.Options{}})
	if err == nil {
		err = s.Hold(b.Context())
	}
	if err != nil {
		b.Fatal(err)
	}
	served := s.Serve()
	c := api.Client{Conn: s.Conn(ism.Origin{IP: "127.0.0.1"}), Token: p.Admin}
	staff, cheap, costly := make([]api.ImportedUser, seated+shiftChange), passwordHash(8, 1, 1), passwordHash(64<<10, 3, 4)
	for i := range staff {
		staff[i] = api.ImportedUser{Name: userName(i), Roles: []string{"operator"}, PasswordHash: cheap}
		if i >= seated {
			staff[i].PasswordHash = costly
		}
	}
	planttest.Do(b, c, api.UserImport, api.UserImportRequest{Users: staff})
	together(b, launchers, seated, func(_, i int) error {
		reply, err := api.Login.Call(b.Context(), c, api.LoginRequest{Name: userName(i), Password: planttest.Password, Panel: true})
		p.tokens[i] = reply.Token
		return err
	})
	if err := errors.Join(served.Stop(), s.Close()); err != nil {
		b.Fatal(err)
	}
	p.node = p.Start()
	return p
}

func passwordHash(memoryKiB, passes uint32, lanes uint8) string {
	salt, text := []byte("sixteen bytes..."), base64.RawStdEncoding.EncodeToString
	key := argon2.IDKey([]byte(planttest.Password), salt, passes, memoryKiB, lanes, 32)
	return fmt.Sprintf("$argon2id$v=19$m=%d,t=%d,p=%d$%s$%s", memoryKiB, passes, lanes, text(salt), text(key))
}

// together shares n jobs among workers, and returns how long they took.
func together(b *testing.B, workers, n int, job func(worker, i int) error) time.Duration {
	var next atomic.Int64
	var group errgroup.Group
	start := time.Now()
	for worker := range workers {
		group.Go(func() error {
			for i := int(next.Add(1)) - 1; i < n; i = int(next.Add(1)) - 1 {
				if err := job(worker, i); err != nil {
					return err
				}
			}
			return nil
		})
	}
	if err := group.Wait(); err != nil {
		b.Fatal(err)
	}
	return time.Since(start)
}

// BenchmarkServerLaunches alternates two ways for 64 clients to make a record
// durable: a launch, over TLS and through the gate, and a bare bbolt Update.
// The ceiling is a call over the same connections that decides and writes nothing.
func BenchmarkServerLaunches(b *testing.B) {
	onEachEngine(b, func(b *testing.B, database string) {
		p := servePlant(b, database, launchers)
		clients, generators := make([]api.Client, launchers), make([]func() error, launchers)
		for i := range clients {
			generators[i] = p.loadGenerator(b, p.tokens[i])
			clients[i] = api.Client{Conn: p.Connect(client.Options{}, p.node), Token: p.tokens[i]}
		}
		launch := func(worker, _ int) error {
			_, err := api.LaunchStart.Call(b.Context(), clients[worker], api.LaunchRequest{Path: "tool/f1", System: runtime.GOOS})
			return err
		}
		greet := func(worker, _ int) error {
			_, err := api.Welcome.Call(b.Context(), clients[worker], api.None{})
			return err
		}
		generate := func(worker, _ int) error { return generators[worker]() }
		update := bareUpdate(b)
		together(b, launchers, 4*launchers, launch) // for the handshakes
		var launches, generated, updates, calls []float64
		for range launchRounds {
			u := roundUpdates / together(b, launchers, roundUpdates, update).Seconds()
			l := roundLaunches / together(b, launchers, roundLaunches, launch).Seconds()
			launches, updates = append(launches, l), append(updates, u)
			generated = append(generated, roundLaunches/together(b, launchers, roundLaunches, generate).Seconds())
			calls = append(calls, roundLaunches/together(b, launchers, roundLaunches, greet).Seconds())
		}
		b.ReportMetric(0, "ns/op")
		b.ReportMetric(median(launches), "launches/s")
		b.ReportMetric(median(generated), "generated/s")
		b.ReportMetric(median(updates), "updates/s")
		b.ReportMetric(median(calls), "calls/s")
	})
}

// bareUpdate returns a job that appends 200 bytes in a transaction of its own.
func bareUpdate(b *testing.B) func(int, int) error {
	db, err := bbolt.Open(filepath.Join(b.TempDir(), "bare.db"), 0o600, nil)
	if err != nil {
		b.Fatal(err)
	}
	b.Cleanup(func() { _ = db.Close() })
	return func(int, int) error { return db.Update(appendRecord) }
}

func appendRecord(tx *bbolt.Tx) error {
	bucket, err := tx.CreateBucketIfNotExists([]byte("records"))
	if err != nil {
		return err
	}
	n, _ := bucket.NextSequence() // it fails only in a transaction that cannot write
	return bucket.Put(binary.BigEndian.AppendUint64(nil, n), make([]byte, 200))
}

// BenchmarkServerPanels connects 5,000 panels, changes the menu of all, and then
// signs 200 people in at once from one address. It reports the server's peak
// resident memory up to the end of each step.
func BenchmarkServerPanels(b *testing.B) {
	if runtime.GOOS != "linux" {
		b.Skip("it reads /proc, and connects from many loopback addresses")
	}
	onEachEngine(b, func(b *testing.B, database string) {
		p := servePlant(b, database, connectedSeats)
		ctx, leave := context.WithCancel(b.Context())
		var panels, ranOut, changed sync.WaitGroup
		defer panels.Wait()
		defer leave()
		var faults atomic.Int64
		ranOut.Add(connectedSeats)
		changed.Add(connectedSeats)
		together(b, launchers, connectedSeats, func(_, i int) error {
			c := api.Client{Conn: p.Connect(client.Options{From: net.IPv4(127, 1, byte(i/250), byte(1+i%250))}, p.node), Token: p.tokens[i]}
			seen, err := api.Watch.Call(ctx, c, api.WatchRequest{})
			panels.Go(func() {
				answered := sync.OnceFunc(ranOut.Done)
				told := sync.OnceFunc(changed.Done) // on a slow machine, idling changes the menu again
				for items := len(seen.Menu); ctx.Err() == nil; {
					next, err := api.Watch.Call(ctx, c, api.WatchRequest{Since: seen.Stamp})
					answered()
					if err != nil {
						faults.Add(1)
						continue
					}
					seen = next
					if len(seen.Menu) != items {
						told()
					}
				}
			})
			return err
		})
		ranOut.Wait() // until every watch has run out once
		b.ReportMetric(statusMiB(b, p.node.Process.Pid, "VmHWM"), "panels-MiB")

		admin := api.Client{Conn: p.Connect(client.Options{}, p.node), Token: p.Admin}
		start := time.Now()
		planttest.Do(b, admin, api.RoleGrant, api.Grant{Role: "operator", Path: "tool/f1", Deny: true})
		changed.Wait()
		b.ReportMetric(time.Since(start).Seconds(), "tell-s")

		took := together(b, shiftChange, shiftChange, func(_, i int) error {
			c := api.Client{Conn: p.Connect(client.Options{RetryTime: -1}, p.node)}
			_, err := api.Login.Call(ctx, c, api.LoginRequest{Name: userName(connectedSeats + i), Password: planttest.Password, Panel: true})
			return err
		})
		b.ReportMetric(took.Seconds(), "shift-s")
		b.ReportMetric(statusMiB(b, p.node.Process.Pid, "VmHWM"), "shift-MiB")
		b.ReportMetric(0, "ns/op")
		if n := faults.Load(); n > 0 {
			b.Errorf("%d watches failed", n)
		}
	})
}
