package serve

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
)

// garbageRoom is how much garbage a server lets gather between collections.
const garbageRoom = 48 << 20

// paceCollector gives garbage that much room, or a fifth of what is live if
// that is more, unless GOGC says otherwise. Go's own rule is as much as is
// live: a small server would collect without pause, and one with thousands of
// panels would take twice the memory that it needs.
func paceCollector() {
	if os.Getenv("GOGC") != "" {
		return
	}
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}, {Name: "/gc/scan/stack:bytes"}}
	metrics.Read(live)
	size := max(live[0].Value.Uint64()+live[1].Value.Uint64(), garbageRoom/8)
	debug.SetGCPercent(int(max(100*garbageRoom/size, 20)))
	runtime.AddCleanup(new([64]byte), func(struct{}) { paceCollector() }, struct{}{}) // after the next collection
}
