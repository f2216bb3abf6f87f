package offline

import (
	"time"

	"github.com/icp/icp/internal/sys/uptime"
)

// A Reading is what this machine's two clocks show at one moment.
type Reading struct {
	Wall   time.Time
	Uptime time.Duration // since the machine was started
}

func readClocks() Reading { return Reading{time.Now(), uptime.Now()} }

// A clock estimates the ISM's time during an outage. It follows the wall
// clock, but never runs backwards, and never slower than the machine's uptime.
type clock struct {
	Offset time.Duration `json:"offset"` // of the ISM's clock from the wall clock, at the last contact
	Time   time.Time     `json:"time"`   // the last estimate,
	Uptime time.Duration `json:"uptime"` // and the uptime then
}

// setClock returns the clock of an ISM that reported ismTime no earlier than r.
func setClock(ismTime time.Time, r Reading) clock {
	return clock{ismTime.Sub(r.Wall.Round(0)), ismTime, r.Uptime}
}

// advance moves the clock on to r, which must have been read since its last
// move. It returns how far the wall clock lags.
func (c *clock) advance(r Reading) (behind time.Duration) {
	passed := r.Uptime - c.Uptime
	if passed < 0 { // the machine was restarted
		passed = r.Uptime
	}
	byWall := r.Wall.UTC().Add(c.Offset)
	c.Time, c.Uptime = c.Time.Add(passed), r.Uptime
	if byWall.After(c.Time) {
		c.Time = byWall
	}
	return c.Time.Sub(byWall)
}
