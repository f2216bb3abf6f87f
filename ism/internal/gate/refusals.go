package gate

import (
	"context"
	"sync"
	"time"

	"golang.org/x/time/rate"

	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/internal/text/plain"
	"github.com/icp/icp/ism/api"
)

// A server records this many refusals of one source singly, and then one more in each refusalInterval. The rest go
// into one record each SummaryInterval.
const (
	refusalBurst    = 200
	refusalInterval = 10 * time.Second
	SummaryInterval = time.Minute
	maxSummaryNames = 20
)

// A source is where refusals come from. A signed-in user is a source of their own, so that refusals of
// others at the same address cannot hide theirs.
type source struct{ station, ip, user, userID string }

// refusals keeps a server's refusals from filling its disk.
type refusals struct {
	mu      sync.Mutex
	sources map[source]*tally
}

type tally struct {
	allowance *rate.Limiter
	counted   []*summary // oldest first; all but the last failed to be recorded
	open      bool       // the last of counted still takes refusals
}

type summary struct {
	count         int
	first, last   time.Time
	events, users map[string]int
}

// recordSingly reports whether a refusal gets a record of its own, and counts it if not. The last
// record before counting starts says so in its detail. So even a server that is killed leaves a trace
// of what it had not yet summarised.
func (f *refusals) recordSingly(entry api.Record, d Detail, now time.Time) bool {
	from := source{station: entry.Station, ip: entry.IP}
	if entry.Session != "" {
		from.user, from.userID = entry.User, entry.UserID
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	t := f.sources[from]
	if t == nil {
		t = &tally{allowance: rate.NewLimiter(rate.Every(refusalInterval), refusalBurst)}
		f.sources[from] = t
	}
	if t.allowance.AllowN(now, 1) {
		if t.allowance.TokensAt(now) < 1 {
			d["further_refusals"] = "summarised"
		}
		return true
	}
	if !t.open {
		t.open, t.counted = true, append(t.counted, &summary{first: now, events: map[string]int{}, users: map[string]int{}})
	}
	s := t.counted[len(t.counted)-1]
	s.count, s.last = s.count+1, now
	s.events[entry.Event]++
	if name := plain.Clip(entry.User, names.MaxLength); name != "" && (s.users[name] > 0 || len(s.users) < maxSummaryNames) {
		s.users[name]++
	}
	return false
}

// take returns what has been counted, and forgets the sources that are quiet again.
func (f *refusals) take(now time.Time) map[source][]*summary {
	f.mu.Lock()
	defer f.mu.Unlock()
	taken := map[source][]*summary{}
	for from, t := range f.sources {
		if len(t.counted) > 0 {
			taken[from], t.counted, t.open = t.counted, nil, false
		} else if t.allowance.TokensAt(now) >= refusalBurst {
			delete(f.sources, from)
		}
	}
	return taken
}

func (f *refusals) putBack(taken map[source][]*summary) {
	f.mu.Lock()
	defer f.mu.Unlock()
	for from, summaries := range taken {
		t := f.sources[from]
		t.counted, t.open = append(summaries, t.counted...), true
	}
}

// SummariseRefusals records what has been counted, or keeps it for the next time.
func (g *Gate) SummariseRefusals(ctx context.Context) error {
	taken := g.server.refusals.take(g.now())
	if len(taken) == 0 {
		return nil
	}
	err := g.ownWork(ctx).Update(func(w *Write) error {
		for from, summaries := range taken {
			for _, sum := range summaries {
				w.Record(
					api.Record{Event: "refusals", Outcome: api.OutcomeDenied, User: from.user, UserID: from.userID, Station: from.station, IP: from.ip},
					Detail{"count": sum.count, "first": sum.first.UTC(), "last": sum.last.UTC(), "events": sum.events, "users": sum.users})
			}
		}
		return nil
	})
	if err != nil {
		g.server.refusals.putBack(taken)
	}
	return err
}
