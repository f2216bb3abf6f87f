package authn

import (
	"context"
	"runtime"
	"runtime/debug"
	"sync/atomic"
	"time"

	"golang.org/x/sync/semaphore"
)

const (
	// budgetKiB is the memory that all hashes under way may hold. It belongs to
	// the process, however many Hashers there are. A larger hash runs alone.
	budgetKiB = 128 << 10
	// leastKiB is charged for a hash that needs less, to bound processor time too.
	leastKiB = 32 << 10
	// collectKiB is the size from which a hash's garbage is worth a collection.
	collectKiB = 8 << 10
	// idleAfter is how long memory is kept for the next hash.
	idleAfter = 2 * time.Second
)

var (
	budget = semaphore.NewWeighted(budgetKiB)
	// collections tells a timer whether another hash has ended since it was set.
	collections atomic.Uint64
)

// withMemoryBudget runs work, which allocates memoryKiB, once the budget has room.
// Callers are served in the order in which they came.
func withMemoryBudget(ctx context.Context, memoryKiB uint32, work func()) error {
	charge := int64(min(max(memoryKiB, leastKiB), budgetKiB))
	if err := budget.Acquire(ctx, charge); err != nil {
		return err
	}
	if memoryKiB < collectKiB {
		defer budget.Release(charge)
		work()
		return nil
	}
	if memoryKiB > budgetKiB {
		debug.FreeOSMemory() // it fits in none of the holes that smaller hashes left
	}
	defer func() { go reclaim(charge) }()
	work()
	return nil
}

// reclaim collects a hash's garbage and then returns its charge to the budget.
// It runs in the background. Garbage counts against the budget until it is
// collected, or the heap would grow to twice the budget. And the runtime takes
// minutes to return memory, which an idle panel should not hold.
func reclaim(charge int64) {
	runtime.GC()
	budget.Release(charge)
	mine := collections.Add(1)
	time.AfterFunc(idleAfter, func() {
		if collections.Load() == mine {
			debug.FreeOSMemory()
		}
	})
}
