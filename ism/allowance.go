package ism

import (
	"maps"
	"sync"
	"time"

	"golang.org/x/time/rate"

	"github.com/icp/icp/ism/api"
)

// A launch may leave this many records of its own, and this many refusals, and
// then one more of each in every interval. Each node counts for itself.
const (
	programRecords         = 5000
	programRecordInterval  = 500 * time.Millisecond
	programRefusals        = 1000
	programRefusalInterval = 5 * time.Second
)

// allowances keeps running programs from filling the disk with records.
type allowances struct {
	mu       sync.Mutex
	byLaunch map[string]*allowance // under "" for the tokens of no launch
	swept    time.Time
}

type allowance struct {
	records, refusals *rate.Limiter
	unrecorded        int // refusals since the last that was recorded
	used              time.Time
}

func (a *allowances) of(launch string, now time.Time) *allowance {
	const refilled = 24 * time.Hour // at the latest; an exit at another node goes unseen here
	if now.Sub(a.swept) > time.Hour {
		a.swept = now
		maps.DeleteFunc(a.byLaunch, func(_ string, left *allowance) bool { return now.Sub(left.used) > refilled })
	}
	if a.byLaunch[launch] == nil {
		a.byLaunch = with(a.byLaunch, launch, &allowance{
			records:  rate.NewLimiter(rate.Every(programRecordInterval), programRecords),
			refusals: rate.NewLimiter(rate.Every(programRefusalInterval), programRefusals),
		})
	}
	a.byLaunch[launch].used = now
	return a.byLaunch[launch]
}

// spendRecord refuses a call that must be recorded, once its launch has
// recorded too much.
func (c *call) spendRecord() error {
	a := &c.ism.allowances
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.of(c.running.ID, c.now).records.AllowN(c.now, 1) {
		return nil
	}
	return api.Errorf(api.Unavailable, "%s is adding audit records too fast: a launch may add %d at once, and then %d a second",
		c.launched.Path, programRecords, time.Second/programRecordInterval).WithHint("Try again in a moment.")
}

// refusal reports whether a launch's refusal gets a record, and counts it if
// not. The count goes into the detail of the next record that there is.
func (a *allowances) refusal(launch string, d detail, now time.Time) bool {
	a.mu.Lock()
	defer a.mu.Unlock()
	left := a.of(launch, now)
	if !left.refusals.AllowN(now, 1) {
		left.unrecorded++
		return false
	}
	if left.refusals.TokensAt(now) < 1 {
		d["further_refusals"] = "counted"
	}
	left.report(d)
	return true
}

// end forgets a launch, leaving its count in the detail of its exit.
func (a *allowances) end(launch string, d detail) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if left := a.byLaunch[launch]; left != nil {
		left.report(d)
		delete(a.byLaunch, launch)
	}
}

func (left *allowance) report(d detail) {
	if left.unrecorded > 0 {
		d["unrecorded_refusals"], left.unrecorded = left.unrecorded, 0
	}
}
