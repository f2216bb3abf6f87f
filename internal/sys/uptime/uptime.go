// Package uptime reads the one clock that nobody can set.
// It imports nothing of this project.
package uptime

import "time"

// Now returns the time since the machine started, sleep included, or zero if
// the system does not say.
func Now() time.Duration { return sinceBoot() }
