package offline

import "golang.org/x/sys/unix"

// sinceBoot is the clock that counts sleep too, and that nobody can set.
const sinceBoot = unix.CLOCK_MONOTONIC
