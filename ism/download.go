package ism

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"sync"
	"time"

	"github.com/icp/icp/ism/api"
)

const (
	downloadIdle      = 5 * time.Minute
	maxDownloads      = 8
	maxOwnDownloads   = 4 // of one login session
	downloadHeartbeat = 200 * time.Millisecond
)

// A job is the work behind a download. It runs outside any transaction, and
// may wait long in out.Write, so it must not write there from within one. Each
// of r's transactions admits the caller afresh; r.ctx ends when the download
// is dropped.
type job[Result any] func(r *request, out *pipe) (Result, error)

// downloading is for an operation that yields more than a reply can hold. Plan
// runs in a transaction that commits the operation's record; only then does
// the job that it returns start.
func downloading[Request, Result any](op api.Op[Request, api.Download[Result]], plan func(*call, Request) (job[Result], error)) handler {
	return lasting(op, func(r *request, req Request) (reply api.Download[Result], err error) {
		var work job[Result]
		var d *download
		err = r.update(func(c *call) (err error) {
			if work, err = plan(c, req); err == nil {
				d, err = r.ism.downloads.add(c)
			}
			return err
		})
		if d == nil {
			return reply, err
		}
		own := &request{Call: r.Call, ism: r.ism, ctx: d.ctx, op: r.op, origin: r.origin, entry: r.entry, detail: detail{}}
		if err != nil {
			r.ism.downloads.drop(d)
			r.ism.downloads.jobs.Done()
			return reply, err
		}
		go func() {
			defer r.ism.downloads.jobs.Done()
			d.pipe.finish(work.run(own, d.pipe))
		}()
		return api.Download[Result]{ID: d.id}, nil
	})
}

func (work job[Result]) run(r *request, out *pipe) (_ json.RawMessage, err error) {
	defer contain(&err)
	result, err := work(r, out)
	if err != nil {
		return nil, err
	}
	return json.Marshal(result)
}

type download struct {
	id, session string
	op          *api.Declaration
	pipe        *pipe
	ctx         context.Context
	cancel      func()
	idle        *time.Timer
}

// downloads are those that this process serves.
type downloads struct {
	mu   sync.Mutex
	byID map[string]*download
	jobs sync.WaitGroup
}

// add takes a place for a download, and counts its job as begun.
func (all *downloads) add(c *call) (*download, error) {
	all.mu.Lock()
	defer all.mu.Unlock()
	own := 0
	for _, d := range all.byID {
		if d.session == c.session.ID {
			own++
		}
	}
	if own >= maxOwnDownloads || len(all.byID) >= maxDownloads {
		return nil, api.Errorf(api.Unavailable, "the ISM is busy with %d other downloads", len(all.byID)).
			WithHint("Try again when one has ended. One that was abandoned is dropped after five minutes.")
	}
	d := &download{id: rand.Text(), session: c.session.ID, op: c.op}
	d.ctx, d.cancel = context.WithCancel(context.Background())
	d.pipe, d.idle = newPipe(d.ctx), time.AfterFunc(downloadIdle, func() { all.drop(d) })
	all.byID = with(all.byID, d.id, d)
	all.jobs.Add(1)
	return d, nil
}

// find returns nil for a download that is gone or is another session's.
func (all *downloads) find(id, session string) *download {
	all.mu.Lock()
	defer all.mu.Unlock()
	d := all.byID[id]
	if d == nil || d.session != session {
		return nil
	}
	d.idle.Reset(downloadIdle)
	return d
}

func (all *downloads) drop(d *download) {
	all.mu.Lock()
	defer all.mu.Unlock()
	d.idle.Stop()
	d.cancel()
	delete(all.byID, d.id)
}

// stop returns once no job uses the store.
func (all *downloads) stop() {
	all.mu.Lock()
	for _, d := range all.byID {
		d.idle.Stop()
		d.cancel()
	}
	clear(all.byID)
	all.mu.Unlock()
	all.jobs.Wait()
}

func (r *request) readDownload(req api.ChunkRequest) (api.Chunk, error) {
	var d *download
	err := r.viewActively(func(c *call) error {
		if d = r.ism.downloads.find(req.ID, c.session.ID); d == nil {
			return errNoDownload()
		}
		starter := *c
		starter.request = &request{Call: api.Call{Op: d.op.Name, Token: r.Token}, ism: r.ism, ctx: r.ctx, op: d.op, origin: r.origin, detail: detail{}}
		return starter.admit()
	})
	if err != nil {
		return api.Chunk{}, err
	}
	return d.pipe.read(r.ctx, req.Offset, downloadHeartbeat)
}

func (c *call) cancelDownload(req api.DownloadRef) (api.None, error) {
	if d := c.ism.downloads.find(req.ID, c.session.ID); d != nil {
		c.ism.downloads.drop(d)
	}
	return api.None{}, nil
}

func errNoDownload() error {
	return api.Errorf(api.NotFound, "this ISM has no such download: it was given up, went unread for too long, or is another server's").
		WithHint("Start it again.")
}
