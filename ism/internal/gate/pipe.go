package gate

import (
	"bytes"
	"context"
	"encoding/json"
	"sync"
	"time"

	"github.com/icp/icp/ism/api"
)

const (
	chunkSize = 512 << 10
	pipeSize  = 3 * chunkSize // one chunk that may be asked for again, and two ahead
)

// A Pipe carries a job's bytes to its reader, and makes the job wait while the reader is behind.
type Pipe struct {
	ctx context.Context // the download's

	mu       sync.Mutex
	changed  chan struct{} // closed and replaced when either side may go on
	data     []byte
	offset   int64 // of data[0]
	progress api.Progress
	ended    bool
	result   json.RawMessage
	err      error
}

func newPipe(ctx context.Context) *Pipe { return &Pipe{ctx: ctx, changed: make(chan struct{})} }

func (p *Pipe) wake() {
	close(p.changed)
	p.changed = make(chan struct{})
}

// Write fails once the download is dropped.
func (p *Pipe) Write(b []byte) (written int, _ error) {
	for p.ctx.Err() == nil {
		p.mu.Lock()
		n := min(len(b)-written, pipeSize-len(p.data))
		p.data, written = append(p.data, b[written:written+n]...), written+n
		if n > 0 && len(p.data) >= chunkSize {
			p.wake()
		}
		changed := p.changed
		p.mu.Unlock()
		if written == len(b) {
			return written, nil
		}
		select {
		case <-changed:
		case <-p.ctx.Done():
		}
	}
	return written, p.ctx.Err()
}

// Report says how far the job has come.
func (p *Pipe) Report(done, total uint64) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.progress = api.Progress{Done: done, Total: total}
}

func (p *Pipe) finish(result json.RawMessage, err error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.ended, p.result, p.err = true, result, err
	p.wake()
}

// read waits for a whole chunk or the job's end, but no longer than wait.
func (p *Pipe) read(ctx context.Context, offset int64, wait time.Duration) (api.Chunk, error) {
	timeout := time.After(wait)
	for late := false; ; {
		chunk, changed, err := p.take(offset, late)
		if changed == nil {
			return chunk, err
		}
		select {
		case <-changed:
		case <-timeout:
			late = true
		case <-ctx.Done():
			return api.Chunk{}, ctx.Err()
		}
	}
}

// take returns a chunk or an error, or else a channel to wait on.
func (p *Pipe) take(offset int64, late bool) (api.Chunk, <-chan struct{}, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	switch end := p.offset + int64(len(p.data)); {
	case p.ctx.Err() != nil:
		return api.Chunk{}, nil, errNoDownload()
	case p.err != nil:
		return api.Chunk{}, nil, p.err
	case offset < p.offset || offset > end:
		return api.Chunk{}, nil, api.NewError(api.Invalid, "gate.download_can_read",
			"the download can be read from %d to %d, and not at %d", p.offset, end, offset).At("offset")
	case offset > p.offset:
		p.data, p.offset = p.data[:copy(p.data, p.data[offset-p.offset:])], offset
		p.wake()
	}
	if len(p.data) < chunkSize && !p.ended && !late {
		return api.Chunk{}, p.changed, nil
	}
	chunk := api.Chunk{Data: bytes.Clone(p.data[:min(len(p.data), chunkSize)]), Progress: p.progress}
	if len(chunk.Data) == len(p.data) {
		chunk.Result = p.result
	}
	return chunk, nil, nil
}
