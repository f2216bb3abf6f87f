package api

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"time"
)

// Operations on a Download. Each read also needs the right that started it.
var (
	DownloadRead   = declare[ChunkRequest, Chunk]("download.read", Reads, "Fetch the next part of a download", SignedIn)
	DownloadCancel = declare[DownloadRef, None]("download.cancel", Reads, "Give a download up", OwnSession)
)

// A Download is the reply of an operation whose work goes on in the ISM, and
// yields bytes and then a Result. It belongs to the login session and to the
// server that started it, and is dropped when it goes unread for five minutes.
type Download[Result any] struct {
	ID string `json:"id"`
}

// A DownloadRef names a download.
type DownloadRef struct {
	ID string `json:"id"`
}

// A ChunkRequest asks for a download's bytes from Offset on. That lets the ISM
// forget those before it; the same request can be repeated.
type ChunkRequest struct {
	ID     string `json:"id"`
	Offset int64  `json:"offset"`
}

// A Chunk is part of a download. It is empty when there is only progress to tell.
type Chunk struct {
	Data     []byte   `json:"data,omitempty"`
	Progress Progress `json:"progress"`
	// Result comes with the last chunk, and with no other.
	Result json.RawMessage `json:"result,omitempty"`
}

// Progress counts work in the operation's own units. Total is zero if unknown.
type Progress struct {
	Done  uint64 `json:"done"`
	Total uint64 `json:"total"`
}

// Copy writes the download to w, and tells progress, unless that is nil, how it
// goes. After an error, what was written is incomplete.
func (d Download[Result]) Copy(ctx context.Context, c Client, w io.Writer, progress func(Progress)) (result Result, _ error) {
	defer func() {
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), 2*time.Second)
		defer cancel()
		_, _ = DownloadCancel.Call(ctx, c, DownloadRef(d)) // otherwise it idles out
	}()
	for req := (ChunkRequest{ID: d.ID}); ; {
		chunk, err := DownloadRead.Call(ctx, c, req)
		if err != nil {
			return result, err
		}
		if _, err := w.Write(chunk.Data); err != nil {
			return result, err
		}
		req.Offset += int64(len(chunk.Data))
		if progress != nil {
			progress(chunk.Progress)
		}
		if chunk.Result != nil {
			if err := json.Unmarshal(chunk.Result, &result); err != nil {
				return result, fmt.Errorf("reading a download's result: %w", err)
			}
			return result, nil
		}
	}
}
