// Package offline keeps an enrolled station working while its ISM cannot be reached.
//
// A [Conn] passes calls on to the ISM, and follows what it answers (follow.go):
// after a sign-in it requests the user's cache, and keeps all caches fresh
// (refresh.go). Only in an outage (link.go) does it answer in the ISM's place, for
// the few operations that an operator needs. It then decides from the cache
// with the ISM's own policy code, and spools its records (spool.go).
//
// The package owns the station's offline folder. It may import ism/api, and policy,
// formats, sys and text under internal. It must not import the ISM or a database driver.
package offline

import (
	"context"
	"sync"
	"sync/atomic"
	"time"

	"github.com/icp/icp/ism/api"
)

// Options describe the station.
type Options struct {
	Dir string   // is made when the first cache is kept
	Key [32]byte // the station's

	// Clocks replaces the machine's, and WeakHashing makes a cache quick to
	// open by guessing. Both are for tests.
	Clocks      func() Reading
	WeakHashing bool
}

// A Conn is a station's api.Conn. Several, in one process or many, may share a folder.
type Conn struct {
	ism        api.Conn
	folder     *folder
	clocks     func() Reading
	weak       bool
	spoolLimit int

	lifetime context.Context
	cancel   context.CancelFunc
	used     atomic.Bool // the folder exists, or is about to
	link     link
	begin    func() <-chan struct{}
	probes   sync.WaitGroup

	// Background work. The work in folderQueue never waits for the network.
	folderQueue, ismQueue queue
	deliveryDue           atomic.Bool
	refreshDue            atomic.Bool
	stationRefused        atomic.Bool // so each delivery would only add a refusal to the trail
	refreshed             atomic.Pointer[time.Time]

	// detached has the tokens of the ISM's login sessions that the ISM ended or locked during an outage.
	detached sync.Map
	// Use these only in a transaction.
	opened  map[string]*openCache     // by user ID
	running map[string]*runningLaunch // by the digest of the token
}

// New returns a Conn that calls ism whenever it can. It touches nothing until its first call.
func New(ism api.Conn, o Options) *Conn {
	c := &Conn{
		ism: ism, folder: &folder{dir: o.Dir, station: o.Key}, clocks: o.Clocks, weak: o.WeakHashing, spoolLimit: spoolLimit,
		opened: map[string]*openCache{}, running: map[string]*runningLaunch{},
	}
	if c.clocks == nil {
		c.clocks = readClocks
	}
	c.lifetime, c.cancel = context.WithCancel(context.Background())
	c.begin = sync.OnceValue(func() <-chan struct{} { return c.ismQueue.add(c.firstContact) })
	return c
}

// Close waits a while for background work. Records that
// are not delivered by then stay in the spool.
func (c *Conn) Close() {
	const timeout = 10 * time.Second
	defer time.AfterFunc(timeout, c.cancel).Stop()
	c.waitIdle()
	c.link.close(c.cancel)
	c.probes.Wait()
	c.waitIdle()
}

// waitIdle returns when neither queue has work, though each can give the other some.
func (c *Conn) waitIdle() {
	for !c.folderQueue.idle() || !c.ismQueue.idle() {
		<-c.folderQueue.add(nil)
		<-c.ismQueue.add(nil)
	}
}

func (c *Conn) inUse() bool {
	if !c.used.Load() && c.folder.exists() {
		c.used.Store(true)
	}
	return c.used.Load()
}
