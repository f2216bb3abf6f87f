package main

import (
	"os"
	"path/filepath"
	"runtime"
	"testing"
	"time"

	"github.com/icp/icp/internal/client"
	"github.com/icp/icp/internal/testkit/testenv"
	"github.com/icp/icp/ism"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/vault"
)

const upkeepRecords = 20_000

// BenchmarkUpkeep backs up a served plant, rotates its key and restores it, and
// reports the longest that a launch and its exit took meanwhile. Run it with -benchtime=1x.
func BenchmarkUpkeep(b *testing.B) {
	onEachEngine(b, func(b *testing.B, database string) {
		p := servePlant(b, database, 1)
		c := api.Client{Conn: p.Connect(client.Options{}, p.node), Token: p.tokens[0]}
		launch := func(_, _ int) error {
			l, err := api.LaunchStart.Call(b.Context(), c, api.LaunchRequest{Path: "tool/f1", System: runtime.GOOS})
			if err == nil {
				_, err = api.LaunchExit.Call(b.Context(), c, api.ExitRequest{Launch: l.Token})
			}
			return err
		}
		together(b, 16, upkeepRecords/2, launch)
		during := func(name string, args ...string) {
			done, longest := make(chan struct{}), make(chan time.Duration, 1)
			go func() {
				var worst time.Duration
				for {
					select {
					case <-done:
						longest <- worst
						return
					case began := <-time.After(5 * time.Millisecond):
						if err := launch(0, 0); err != nil {
							b.Error(err)
						}
						worst = max(worst, time.Since(began))
					}
				}
			}()
			began := time.Now()
			p.Run("", args...)
			b.ReportMetric(time.Since(began).Seconds(), name+"-s")
			close(done)
			b.ReportMetric(float64((<-longest).Milliseconds()), name+"-wait-ms")
		}
		path := filepath.Join(b.TempDir(), "plant.backup")
		during("backup", "backup", path)
		during("rotate", "key", "rotate")

		target := ism.Options{File: filepath.Join(b.TempDir(), "icp.db"), Key: vault.NewKey()}
		if database != "" {
			target.Database = testenv.Postgres(b).URL()
		}
		text, err := os.ReadFile(filepath.Join(p.Dir, "recovery.key"))
		if err != nil {
			b.Fatal(err)
		}
		recovery, err := vault.ParseKey(string(text))
		if err != nil {
			b.Fatal(err)
		}
		file, err := os.Open(path)
		if err != nil {
			b.Fatal(err)
		}
		defer file.Close()
		began := time.Now()
		if _, err := ism.Restore(b.Context(), target, ism.Restoration{Backup: file, Recovery: recovery}); err != nil {
			b.Fatal(err)
		}
		b.ReportMetric(time.Since(began).Seconds(), "restore-s")
		if info, err := file.Stat(); err == nil {
			b.ReportMetric(float64(info.Size())/(1<<20), "backup-MiB")
		}
		b.ReportMetric(0, "ns/op")
	})
}
