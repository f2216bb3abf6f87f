// Package rehearsal holds what lets a test or the demo run an ISM that is not
// fit for a plant. It is internal so that no other program can ask for that.
// It imports nothing of this project.
package rehearsal

import "time"

// Options make an ISM's password hashes worthless but quick.
type Options struct {
	// Now, if set, replaces the clock.
	Now func() time.Time
}
