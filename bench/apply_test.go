//go:build linux

package main

import (
	"os"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/icp/icp/internal/formats/appsfile"
)

// BenchmarkApply times `icp apply` of a whole plant into an empty store, and
// reports the process's peak memory.
func BenchmarkApply(b *testing.B) {
	for _, s := range sizes {
		b.Run(s.String(), func(b *testing.B) {
			file := filepath.Join(b.TempDir(), "apps.toml")
			if err := os.WriteFile(file, appsfile.Format(s.policy()), 0o600); err != nil {
				b.Fatal(err)
			}
			var peakKiB int64
			for b.Loop() {
				b.StopTimer()
				cmd := newHome(b).command("apply", file)
				b.StartTimer()
				run(b, cmd)
				peakKiB = max(peakKiB, cmd.ProcessState.SysUsage().(*syscall.Rusage).Maxrss)
			}
			b.ReportMetric(float64(peakKiB)/1024, "peak-MiB")
		})
	}
}
