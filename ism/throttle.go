package ism

import (
	"time"

	"github.com/icp/icp/ism/api"
)

// Failures are counted by the name typed, whether or not a user has it, so
// the throttle does not show which names exist.
const failureTable table[failures] = "f/"

const (
	freeFailures   = 5
	firstWait      = 5 * time.Second // doubled by each further failure
	longestWait    = 15 * time.Minute
	failuresForget = 24 * time.Hour
)

type failures struct {
	Count int       `json:"count"`
	Last  time.Time `json:"last"`
}

func (f *failures) waitsUntil() time.Time {
	if f.Count < freeFailures {
		return time.Time{}
	}
	return f.Last.Add(min(firstWait<<min(f.Count-freeFailures, 16), longestWait))
}

func (f *failures) forgotten(now time.Time) bool { return now.Sub(f.Last) > failuresForget }

func (c *call) checkThrottle(name string) error {
	f := failureTable.get(c.records, name)
	if f == nil || !c.now.Before(f.waitsUntil()) {
		return nil
	}
	return api.Errorf(api.NotSignedIn, "there were too many wrong passwords for this name").
		WithHint("Try again in %s.", (f.waitsUntil().Sub(c.now) + time.Second - 1).Truncate(time.Second))
}

func (c *call) countFailure(name string) {
	f := failureTable.get(c.records, name)
	if f == nil || f.forgotten(c.now) {
		f = &failures{}
	}
	f.Count, f.Last = f.Count+1, c.now
	failureTable.put(c.records, name, f)
}
