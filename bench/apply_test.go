//go:build linux

package main

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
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

// BenchmarkAutoRoles applies 1,000 automatic roles over 10,000 users, and reports the slowest `icp run` meanwhile.
func BenchmarkAutoRoles(b *testing.B) {
	var users, roles strings.Builder
	for i := range 10_000 {
		fmt.Fprintf(&users, "[users.%s]\ndepartment = 'd%d'\n", userName(i), i%1000)
	}
	for i := range 1000 {
		fmt.Fprintf(&roles, "[roles.%s]\nauto = 'user.department == \"d%d\"'\n", roleName(i), i)
	}
	file := filepath.Join(b.TempDir(), "apps.toml")
	check(b, os.WriteFile(file, []byte(roles.String()), 0o600))
	var slowest float64
	for b.Loop() {
		h := newHome(b)
		h.apply(b, "[apps.quick]\ncommand = ['true']\n[roles.everyone]\ngrants = ['quick']\n"+users.String())
		applied := make(chan error, 1)
		go func() { applied <- h.command("apply", file).Run() }()
		for len(applied) == 0 {
			slowest = max(slowest, milliseconds(func() { run(b, h.command("run", "quick")) }))
		}
		check(b, <-applied)
	}
	b.ReportMetric(slowest, "slowest-ms")
}
