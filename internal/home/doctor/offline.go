package doctor

import (
	"fmt"
	"strings"
	"time"

	"github.com/icp/icp/internal/client/offline"
)

// offline says how ready a station is for an outage, and what the last one has left.
func (v *examination) offline() (all []Finding) {
	if v.Client == nil || v.Server == "" {
		return nil
	}
	c, _ := v.Client() // the checks before have said what is wrong
	station, ok := c.Conn.(*offline.Conn)
	if !ok {
		return nil
	}
	s, err := station.Status()
	if err != nil {
		return failed(err)
	}
	var ready []string
	for _, cache := range s.Caches {
		ready = append(ready, fmt.Sprintf("%s until %s", cache.User, cache.Until.Local().Format("2006-01-02 15:04")))
	}
	all = passed("can work here without the ISM: %s", strings.Join(ready, ", "))
	if ready == nil {
		all = passed("nobody can work here without the ISM, until a user of an essential application signs in")
	}
	if s.Waiting > 0 {
		status := Warning
		if s.Waiting >= s.Limit {
			status = Problem
		}
		all = append(all, found(status, "They leave once the ISM can be reached and accepts this station. Keep this home until then.",
			"offline records wait for the ISM: %d, and work stops at %d", s.Waiting, s.Limit)...)
	}
	if s.ClockBehind > 0 {
		all = append(all, found(Warning, "Set it right. Offline time is counted on regardless.",
			"this machine's clock was set back by %s", s.ClockBehind.Round(time.Minute))...)
	}
	for _, file := range s.Damaged {
		all = append(all, found(Warning, "The audit trail is told of it. Check the disk, and remove the file.", "%s could not be opened, and was set aside", file)...)
	}
	return all
}
