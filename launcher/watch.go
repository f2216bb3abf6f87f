package launcher

import (
	"context"
	"fmt"
	"math/rand/v2"
	"strings"
	"time"

	"github.com/icp/icp/ism/api"
)

// watch follows the launch's permission until ctx ends. Only a reply from the ISM
// stops a program. An error, such as a lost network or a damaged store, never does.
func (p *Program) watch(ctx context.Context) {
	var pause backoff
	for since := ""; ctx.Err() == nil; {
		// The ISM answers within 25 seconds, but a broken connection may never report an error.
		call, cancel := context.WithTimeout(ctx, 40*time.Second)
		reply, err := api.Watch.Call(call, p.client, api.WatchRequest{Launch: p.token, Since: since})
		cancel()
		switch {
		case err != nil:
			pause.wait(ctx)
		case reply.Stop:
			p.Stop(reply.Ended)
			return
		default:
			since, pause = reply.Stamp, 0
			p.updateNotice(reply.Ended)
		}
	}
}

func (p *Program) updateNotice(ended string) {
	notice := ""
	ended = strings.TrimSuffix(ended, ".")
	switch {
	case ended == "":
	case p.Essential:
		notice = fmt.Sprintf("%s has lost its permission: %s. It is essential, so it runs until you stop it.", p.Title, ended)
	default: // for example after a restore
		notice = fmt.Sprintf("%s runs on, but %s. Stop it and launch it again.", p.Title, ended)
	}
	if notice != "" && p.files.writeBack {
		notice += " What it saves will not become current."
	}
	if notice != p.Notice() {
		p.notice.Store(&notice)
		p.signalChange()
	}
}

// A backoff is the pause before another try. It is partly random, so that a
// plant's workstations do not all retry at once.
type backoff time.Duration

// wait reports whether ctx is still live after the pause.
func (b *backoff) wait(ctx context.Context) bool {
	pause := min(max(2*time.Duration(*b), 100*time.Millisecond), 2*time.Second)
	*b = backoff(pause)
	select {
	case <-time.After(pause/2 + rand.N(pause/2)):
		return true
	case <-ctx.Done():
		return false
	}
}
