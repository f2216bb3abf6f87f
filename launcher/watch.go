package launcher

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"time"

	"github.com/icp/icp/ism/api"
)

const (
	// warnBefore is how long before their access runs out a program's user is told.
	warnBefore = 10 * time.Minute
	// waitForISM is how long the ISM then gets to stop the program itself, which it also records.
	waitForISM = 2 * time.Second
)

// watch follows the launch's permission until ctx ends. It stops the program when the ISM says so, or at the
// time that the ISM last gave. An error, such as a lost network or a damaged store, never stops it.
func (p *Program) watch(ctx context.Context) {
	replies := make(chan api.WatchReply)
	go p.poll(ctx, replies)
	var warning string
	var warn, runOut <-chan time.Time
	for {
		select {
		case <-ctx.Done():
			return
		case <-warn:
			p.setNotice(warning)
		case <-runOut:
			p.Stop(fmt.Sprintf("the access of %s to %s has run out", p.user, p.Path))
			return
		case reply := <-replies:
			switch left := reply.RunsOut.Sub(reply.Now); {
			case reply.Stop:
				p.Stop(reply.Ended)
				return
			case reply.Ended != "": // it runs on, but no longer than the ISM said before
				p.setNotice(p.lostNotice(reply.Ended))
			case reply.RunsOut.IsZero():
				warn, runOut = nil, nil
				p.setNotice("")
			default:
				warning = fmt.Sprintf("Save your work: %s stops at %s, when your access runs out.", p.Title, reply.RunsOut.Format("15:04"))
				left = min(left, math.MaxInt64-waitForISM)
				warn, runOut = time.After(left-warnBefore), time.After(left+waitForISM)
				if left > warnBefore {
					p.setNotice("")
				}
			}
		}
	}
}

// poll sends each of the ISM's replies about the launch, until ctx ends.
func (p *Program) poll(ctx context.Context, replies chan<- api.WatchReply) {
	var pause backoff
	for since := ""; ctx.Err() == nil; {
		// The ISM answers within 25 seconds, but a broken connection may never report an error.
		call, cancel := context.WithTimeout(ctx, 40*time.Second)
		reply, err := api.Watch.Call(call, p.client, api.WatchRequest{Launch: p.token, Since: since})
		cancel()
		if err != nil {
			pause.wait(ctx)
			continue
		}
		since, pause = reply.Stamp, 0
		select {
		case replies <- reply:
		case <-ctx.Done():
		}
	}
}

// lostNotice is for a program that runs on without its permission.
func (p *Program) lostNotice(ended string) string {
	ended = strings.TrimSuffix(ended, ".")
	notice := fmt.Sprintf("%s runs on, but %s. Stop it and launch it again.", p.Title, ended) // for example after a restore
	if p.Essential {
		notice = fmt.Sprintf("%s has lost its permission: %s. It is essential, so it runs until you stop it.", p.Title, ended)
	}
	if p.files.writeBack {
		notice += " What it saves will not become current."
	}
	return notice
}

func (p *Program) setNotice(notice string) {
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
