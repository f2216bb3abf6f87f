package server_test

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/icp/icp/internal/client"
	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/internal/testkit/servetest"
	"github.com/icp/icp/internal/testkit/testenv"
	"github.com/icp/icp/internal/wire"
	"github.com/icp/icp/ism/api"
)

// patient clients retry for longer than any restart takes, so every call of theirs must succeed.
var patient = client.Options{RetryTime: 2 * time.Minute}

// A load is clients that launch without pause, and remember what was acknowledged.
type load struct {
	t       *testing.T
	stop    context.CancelFunc
	clients sync.WaitGroup
	acks    chan string
	acked   map[string]bool
}

// startLoad has each connection make eight launches at a time. They pause
// while the test is not waiting for any, which bounds the work.
func startLoad(t *testing.T, token string, conns ...api.Conn) *load {
	ctx, stop := context.WithCancel(t.Context())
	l := &load{t: t, stop: stop, acks: make(chan string, 64), acked: map[string]bool{}}
	for i := range 8 * len(conns) {
		l.clients.Go(func() {
			for ctx.Err() == nil {
				launch, err := api.LaunchStart.Call(t.Context(), api.Client{Conn: conns[i%len(conns)], Token: token}, launchTool)
				if err != nil && t.Context().Err() == nil {
					t.Errorf("a launch failed: %v", err)
				}
				select {
				case l.acks <- launch.ID:
				case <-t.Context().Done():
				}
			}
		})
	}
	t.Cleanup(l.clients.Wait)
	return l
}

// await returns, with the clients still running, once n launches have been
// acknowledged that began after it was called.
func (l *load) await(n int) {
	for range len(l.acks) + 16 + n {
		l.acked[<-l.acks] = true
		if l.t.Failed() {
			l.t.FailNow()
		}
	}
}

// verify ends the load, and checks that the trail has each acknowledged launch once, and no other.
func (l *load) verify(auditor api.Client) {
	l.t.Helper()
	l.stop()
	go func() {
		l.clients.Wait()
		close(l.acks)
	}()
	for id := range l.acks {
		l.acked[id] = true
	}
	l.t.Logf("%d launches were acknowledged", len(l.acked))
	for _, r := range trail(l.t, auditor, "launch") {
		if !l.acked[r.Launch] {
			l.t.Errorf("record %d is of a launch that was applied twice", r.Seq)
		}
		delete(l.acked, r.Launch)
	}
	if len(l.acked) > 0 {
		l.t.Errorf("%d acknowledged launches have no record", len(l.acked))
	}
}

func TestFiftyKillsUnderLoadLoseNoAcknowledgedRecord(t *testing.T) {
	testenv.Lengthy(t)
	t.Parallel()
	site := servetest.New(t, "icp", "", toolPolicy)
	node, moments := site.Start(), rand.New(rand.NewPCG(6, 50))
	conn := site.Connect(patient, node)
	l := startLoad(t, site.Admin, conn)
	for range 50 {
		l.await(moments.IntN(30))
		time.Sleep(time.Duration(moments.IntN(2000)) * time.Microsecond) // to land anywhere in a commit
		node.Kill()
		site.Run("", "audit", "verify") // in process, past the socket that the server left behind
		node.Start()
	}
	l.verify(api.Client{Conn: conn, Token: site.Admin})
}

func TestNodesOverOneDatabase(t *testing.T) {
	t.Parallel()
	postgres := testenv.Postgres(t)
	site := servetest.New(t, "icp", postgres.URL(), toolPolicy)
	a, b := site.Start(), site.Join()
	// Both are trusted through the one ca.pem of the first node's home.
	onA, onB := api.Client{Conn: site.Connect(patient, a), Token: site.Admin}, api.Client{Conn: site.Connect(patient, b), Token: site.Admin}

	t.Log("a change on one node binds the next request to the other")
	grant := api.Grant{Role: "everyone", Path: "tool"}
	for range 5 {
		planttest.Do(t, onA, api.RoleRevoke, grant)
		if menu := fmt.Sprint(planttest.Do(t, onB, api.Menu, api.MenuRequest{}).Items); strings.Contains(menu, "tool") {
			t.Fatal("a revoked grant still shows on the other node")
		}
		planttest.Do(t, onB, api.RoleGrant, grant)
		if menu := fmt.Sprint(planttest.Do(t, onA, api.Menu, api.MenuRequest{}).Items); !strings.Contains(menu, "tool") {
			t.Fatal("a new grant does not show on the other node")
		}
	}

	l := startLoad(t, site.Admin, site.Connect(patient, a, b), site.Connect(patient, b, a))
	for _, step := range []struct {
		what string
		do   func()
	}{
		{"one node is killed", a.Kill},
		{"it returns, and the other is stopped", func() { a.Start(); b.Stop() }},
		{"the other returns", b.Start},
		{"PostgreSQL restarts", postgres.Restart},
		{"PostgreSQL crashes", func() {
			postgres.Crash()
			hasty := api.Client{Conn: site.Connect(client.Options{RetryTime: -1}, a, b), Token: site.Admin}
			if err := planttest.Refused(t, hasty, api.Whoami, api.None{}, api.Unavailable); api.IsUnreachable(err) {
				t.Errorf("a node's own word was taken for an outage: %v", err)
			}
			postgres.Start()
		}},
	} {
		l.await(50)
		t.Log(step.what)
		step.do()
	}
	l.await(50)
	l.verify(onA)
	planttest.Do(t, onB, api.Whoami, api.None{})
	site.Run("", "audit", "verify")
}

// onSmallDisk runs a server whose store is on a file system of 8 MiB that only it sees.
const onSmallDisk = `#!/bin/sh
[ "$1" = serve ] || exec icp "$@"
exec unshare -Urm sh -ec 'mkdir disk; mount -t tmpfs -o size=8m none disk
	cp home/icp.db disk; mount --bind disk/icp.db home/icp.db; exec icp "$@"' sh "$@"
`

func TestAFullDiskRefusesLaunchesAndThenRecovers(t *testing.T) {
	t.Parallel()
	t.Run("no space", func(t *testing.T) {
		if out, err := exec.Command("unshare", "-Urm", "mount", "-t", "tmpfs", "none", t.TempDir()).CombinedOutput(); err != nil {
			t.Skipf("this system allows no private file system: %v %s", err, out)
		}
		wrapper := filepath.Join(t.TempDir(), "wrapper")
		syscall.ForkLock.RLock() // a child forked now would keep the script open for writing
		err := os.WriteFile(wrapper, []byte(onSmallDisk), 0o700)
		syscall.ForkLock.RUnlock()
		check(t, err)
		site := servetest.New(t, wrapper, "", toolPolicy)
		node := site.Start()
		filler := fmt.Sprintf("/proc/%d/cwd/disk/filler", node.Process.Pid)
		throughAFullDisk(t, site, node, func() {
			if err := os.WriteFile(filler, make([]byte, 8<<20), 0o600); !errors.Is(err, syscall.ENOSPC) {
				t.Fatalf("filling the disk: %v", err)
			}
			balancerOf(t, site, node).dial().send("GET /readyz", 0, "").expect(http.StatusServiceUnavailable) // before any write has failed
		}, func() { check(t, os.Remove(filler)) })
	})
	t.Run("a quota", func(t *testing.T) {
		site := servetest.New(t, "icp", "", toolPolicy)
		node := site.Start()
		var old unix.Rlimit
		check(t, unix.Prlimit(node.Process.Pid, unix.RLIMIT_FSIZE, nil, &old))
		balancer := balancerOf(t, site, node)
		throughAFullDisk(t, site, node, func() {
			check(t, unix.Prlimit(node.Process.Pid, unix.RLIMIT_FSIZE, &unix.Rlimit{Max: old.Max}, nil))
		}, func() {
			balancer.dial().send("GET /readyz", 0, "").expect(http.StatusServiceUnavailable)
			check(t, unix.Prlimit(node.Process.Pid, unix.RLIMIT_FSIZE, &old, nil))
			// A node that is sent no more calls must find out by itself.
			testenv.Until(t, "readiness", func() bool { return strings.Contains(balancer.get("/metrics"), "\nicp_ready 1\n") })
		})
	})
}

func balancerOf(t *testing.T, site *servetest.Site, node *servetest.Node) served {
	authorities, err := wire.ReadAuthorities(site.CA())
	check(t, err)
	return served{Server: &planttest.Server{Address: node.Address, Authority: authorities[0]}, t: t}
}

func throughAFullDisk(t *testing.T, site *servetest.Site, node *servetest.Node, fill, makeRoom func()) {
	c := api.Client{Conn: site.Connect(client.Options{RetryTime: -1}, node), Token: site.Admin}
	running, acknowledged := planttest.Do(t, c, api.LaunchStart, launchTool), 1
	fill()
	for ; ; acknowledged++ { // the file has some room of its own
		if _, err := api.LaunchStart.Call(t.Context(), c, launchTool); err != nil {
			if !api.Is(err, api.Unavailable) || api.IsUnreachable(err) || !strings.Contains(strings.ToLower(api.AsError(err).Hint), "room") {
				t.Fatalf("got %#v", err)
			}
			break
		} else if acknowledged > 1000 {
			t.Fatal("the disk does not fill")
		}
	}
	planttest.Do(t, c, api.Menu, api.MenuRequest{})
	if seen := planttest.Do(t, c, api.Watch, api.WatchRequest{Launch: running.Token}); seen.Ended != "" {
		t.Errorf("a full disk ended a launch: %+v", seen)
	}
	makeRoom()
	planttest.Do(t, c, api.LaunchStart, launchTool)
	if got := len(trail(t, c, "launch")); got != acknowledged+1 {
		t.Errorf("%d launches are recorded, want %d", got, acknowledged+1)
	}
	site.Run("", "audit", "verify")
	node.Kill()
	if !strings.Contains(node.Log(), "so nothing was done: write ") {
		t.Errorf("the log does not say why:\n%s", node.Log())
	}
}
