// Package offline keeps an enrolled station working while its ISM cannot be reached.
//
// A [Conn] passes calls on to the ISM, and follows what it answers (follow.go):
// after a sign-in it has the user's cache kept, and keeps all caches fresh
// (refresh.go). Only in an outage (link.go) does it stand in for the ISM, for
// the few operations that an operator needs. It then decides from the cache
// with the ISM's own policy code, and spools its records (spool.go).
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
	read       func() Reading
	weak       bool
	spoolLimit int

	life   context.Context
	end    context.CancelFunc
	used   atomic.Bool // the folder exists, or is about to
	link   link
	begin  func() <-chan struct{}
	probes sync.WaitGroup

	// Work that no caller waits for. That at the folder never waits for the network.
	atFolder, atISM queue
	deliveryDue     atomic.Bool
	refreshDue      atomic.Bool
	shutOut         atomic.Bool // so each delivery would only add a refusal to the trail
	refreshed       atomic.Pointer[time.Time]

	// detached has the tokens of the ISM's login sessions that did not outlast an outage there.
	detached sync.Map
	// These belong to whoever has the turn.
	opened  map[string]*opened  // by user ID
	running map[string]*running // by the digest of the token
}

// New returns a Conn that calls ism whenever it can. It touches nothing until its first call.
func New(ism api.Conn, o Options) *Conn {
	c := &Conn{
		ism: ism, folder: &folder{dir: o.Dir, station: o.Key}, read: o.Clocks, weak: o.WeakHashing, spoolLimit: spoolLimit,
		opened: map[string]*opened{}, running: map[string]*running{},
	}
	if c.read == nil {
		c.read = readClocks
	}
	c.life, c.end = context.WithCancel(context.Background())
	c.begin = sync.OnceValue(func() <-chan struct{} { return c.atISM.add(c.greet) })
	return c
}

// Close waits a while for the work that calls have left behind. Records that
// are not delivered by then stay in the spool.
func (c *Conn) Close() {
	const patience = 10 * time.Second
	defer time.AfterFunc(patience, c.end).Stop()
	c.settle()
	c.link.close(c.end)
	c.probes.Wait()
	c.settle()
}

// settle returns when neither queue has work, though each can give the other some.
func (c *Conn) settle() {
	for !c.atFolder.idle() || !c.atISM.idle() {
		<-c.atFolder.add(nil)
		<-c.atISM.add(nil)
	}
}

func (c *Conn) inUse() bool {
	if !c.used.Load() && c.folder.exists() {
		c.used.Store(true)
	}
	return c.used.Load()
}
