package serve

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
)

// maxGarbage is how many bytes of garbage a server allows between collections.
const maxGarbage = 48 << 20

// tuneGC allows that much garbage, or a fifth of the live memory if that is
// more, unless GOGC is set. Go's default allows as much as the live memory:
// a small server would collect without pause, and one with thousands of
// panels would take twice the memory that it needs.
func tuneGC() {
	if os.Getenv("GOGC") != "" {
		return
	}
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}, {Name: "/gc/scan/stack:bytes"}}
	metrics.Read(live)
	size := max(live[0].Value.Uint64()+live[1].Value.Uint64(), maxGarbage/8)
	debug.SetGCPercent(int(max(100*maxGarbage/size, 20)))
	runtime.AddCleanup(new([64]byte), func(struct{}) { tuneGC() }, struct{}{}) // after the next collection
}
