package gate

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"sync"
	"time"

	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/background"
	"github.com/icp/icp/ism/internal/nilsafe"
)

const (
	downloadIdle      = 5 * time.Minute
	maxDownloads      = 8
	maxOwnDownloads   = 4 // of one login session
	downloadHeartbeat = 200 * time.Millisecond
)

// A Job is the work behind a download. It runs outside any transaction. It may wait long in out.Write,
// so it must not write there from inside one. Each transaction of c admits the caller again, and c's
// context ends when the download is dropped.
type Job[Result any] func(c *Call, out *Pipe) (Result, error)

// Downloads is for an operation that yields more than a reply can hold. Plan runs in a transaction that commits
// the operation's record. Only then does the job that it returns start.
func Downloads[Q, Result any](op api.Op[Q, api.Download[Result]], plan func(*Write, Q) (Job[Result], error)) Handler {
	return Manual(op, func(c *Call, req Q) (reply api.Download[Result], err error) {
		var work Job[Result]
		var d *download
		all := &c.gate.downloads
		err = c.Update(func(w *Write) (err error) {
			work, err = plan(w, req)
			if err == nil {
				d, err = all.add(w.tx.caller.Credential.TicketID(), c.op)
			}
			return err
		})
		if d == nil {
			return reply, err
		}
		if err != nil {
			all.drop(d)
			all.jobs.Done()
			return reply, err
		}
		own := c.gate.NewCall(d.ctx, c.Origin, c.in, c.op)
		own.Entry = c.Entry
		go func() {
			defer all.jobs.Done()
			d.pipe.finish(work.run(own, d.pipe))
		}()
		return api.Download[Result]{ID: d.id}, nil
	})
}

func (work Job[Result]) run(c *Call, out *Pipe) (_ json.RawMessage, err error) {
	defer background.CatchPanic(&err)
	result, err := work(c, out)
	if err != nil {
		return nil, err
	}
	return json.Marshal(result)
}

type download struct {
	id, session string
	op          *api.Declaration
	pipe        *Pipe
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
func (all *downloads) add(session string, op *api.Declaration) (*download, error) {
	all.mu.Lock()
	defer all.mu.Unlock()
	own := 0
	for _, d := range all.byID {
		if d.session == session {
			own++
		}
	}
	if own >= maxOwnDownloads || len(all.byID) >= maxDownloads {
		return nil, api.NewError(api.Unavailable, "gate.ism_busy_other_downloads", "the ISM is busy with %d other downloads", len(all.byID)).
			WithHint("Try again when one has ended. One that was abandoned is dropped after five minutes.")
	}
	d := &download{id: rand.Text(), session: session, op: op}
	d.ctx, d.cancel = context.WithCancel(context.Background())
	d.pipe, d.idle = newPipe(d.ctx), time.AfterFunc(downloadIdle, func() { all.drop(d) })
	all.byID = nilsafe.With(all.byID, d.id, d)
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

func downloadHandlers() []Handler {
	read := Manual(api.DownloadRead, readDownload)
	read.effect = api.Reads
	return []Handler{read, Reads(api.DownloadCancel, cancelDownload)}
}

// readDownload checks again the right of the operation that started the download.
func readDownload(c *Call, req api.ChunkRequest) (api.Chunk, error) {
	var d *download
	err := c.ViewAsUse(func(r *Read) error {
		d = c.gate.downloads.find(req.ID, r.Caller.Credential.TicketID())
		if d == nil {
			return errNoDownload()
		}
		return r.tx.checkRight(d.op, d.op.Name)
	})
	if err != nil {
		return api.Chunk{}, err
	}
	return d.pipe.read(c.ctx, req.Offset, downloadHeartbeat)
}

func cancelDownload(r *Read, req api.DownloadRef) (api.None, error) {
	all := &r.call.gate.downloads
	if d := all.find(req.ID, r.Caller.Credential.TicketID()); d != nil {
		all.drop(d)
	}
	return api.None{}, nil
}

func errNoDownload() error {
	return api.NewError(api.NotFound, "gate.ism_no_download",
		"this ISM has no such download: it was given up, went unread for too long, or is another server's").
		WithHint("Start it again.")
}
