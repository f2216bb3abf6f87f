package gate

import (
	"maps"
	"sync"
	"time"

	"golang.org/x/time/rate"

	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/nilsafe"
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
	const refilled = 24 * time.Hour // an exit at another node is not seen here, so old entries are dropped
	if now.Sub(a.swept) > time.Hour {
		a.swept = now
		maps.DeleteFunc(a.byLaunch, func(_ string, left *allowance) bool { return now.Sub(left.used) > refilled })
	}
	if a.byLaunch[launch] == nil {
		a.byLaunch = nilsafe.With(a.byLaunch, launch, &allowance{
			records:  rate.NewLimiter(rate.Every(programRecordInterval), programRecords),
			refusals: rate.NewLimiter(rate.Every(programRefusalInterval), programRefusals),
		})
	}
	a.byLaunch[launch].used = now
	return a.byLaunch[launch]
}

// SpendRecord refuses a program's or a module's call that must be recorded, once it has recorded too much.
func (r *Read) SpendRecord() error {
	a, who := &r.call.gate.allowances, r.tx.caller
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.of(who.Credential.TicketID(), r.Now).records.AllowN(r.Now, 1) {
		return nil
	}
	return api.NewError(api.Unavailable, "gate.adding_audit_records_too_fast",
		"%s is adding audit records too fast: a launch may add %d at once, and then %d a second",
		who.Node.Path, programRecords, time.Second/programRecordInterval).WithHint("Try again in a moment.")
}

// refusal reports whether a launch's refusal gets a record, and counts it if
// not. The count goes into the detail of the next record that there is.
func (a *allowances) refusal(launch string, d Detail, now time.Time) bool {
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

// EndAllowance forgets a launch. Its count of unrecorded refusals goes into the call's record.
func (w *Write) EndAllowance(launch string) {
	a := &w.call.gate.allowances
	a.mu.Lock()
	defer a.mu.Unlock()
	if left := a.byLaunch[launch]; left != nil {
		left.report(w.Detail)
		delete(a.byLaunch, launch)
	}
}

func (left *allowance) report(d Detail) {
	if left.unrecorded > 0 {
		d["unrecorded_refusals"], left.unrecorded = left.unrecorded, 0
	}
}
