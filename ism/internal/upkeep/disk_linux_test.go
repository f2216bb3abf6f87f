package upkeep_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/ism/api"
)

func TestAFillingDiskIsWarnedOfAndAFullOneRefusesWithoutLosingAnything(t *testing.T) {
	planttest.BoltOnly(t)
	planttest.InProcessOnly(t)
	t.Parallel()
	p := planttest.New(t, "[apps.sheet]\ncommand = ['true']\n[users.op1]\ngrants = ['sheet']")
	disk := t.TempDir()
	if err := syscall.Mount("tmpfs", disk, "tmpfs", 0, "size=8m"); err != nil {
		t.Skipf("this account may not mount a small disk: %v", err)
	}
	t.Cleanup(func() { _ = syscall.Unmount(disk, syscall.MNT_DETACH) })
	p.Apply("[settings]\nlow_disk_mb = 4")
	op, admin := p.SignIn("op1"), p.Admin
	data, _ := os.ReadFile(p.Options.File)
	p.Options.File = filepath.Join(disk, "icp.db")
	if err := os.WriteFile(p.Options.File, data, 0o600); err != nil {
		t.Fatal(err)
	}
	op.Conn = p.Open().Local()
	admin.Conn = op.Conn
	warnings := func() string { return fmt.Sprint(planttest.Do(t, op, api.Whoami, api.None{}).Warnings) }
	if warnings() != "[]" {
		t.Errorf("with room: %s", warnings())
	}
	if err := os.WriteFile(filepath.Join(disk, "junk"), make([]byte, 9<<20), 0o600); err == nil {
		t.Fatal("the disk took more than it holds")
	}
	if !strings.Contains(warnings(), "less than 4 MB free") {
		t.Errorf("without room: %s", warnings())
	}
	planttest.WantText(t, planttest.Do(t, admin, api.Upkeep, api.UpkeepRequest{}).LowDisk, "less than 4 MB free")

	var err error
	launched := -1
	for ; err == nil && launched < 5000; launched++ { // the store has some free pages of its own
		_, err = api.LaunchStart.Call(t.Context(), op, api.LaunchRequest{Path: "sheet"})
	}
	planttest.WantError(t, err, api.Unavailable, "no space left")

	if err := os.Remove(filepath.Join(disk, "junk")); err != nil {
		t.Fatal(err)
	}
	planttest.Do(t, op, api.LaunchStart, api.LaunchRequest{Path: "sheet"})
	if o := planttest.Do(t, admin, api.AuditOverview, api.AuditFilter{}); o.Launches != launched+1 || warnings() != "[]" {
		t.Errorf("%d launches are on record, want %d; warnings: %s", o.Launches, launched+1, warnings())
	}
	planttest.Fetch(t, admin, planttest.Do(t, admin, api.AuditVerify, api.AuditVerifyRequest{})) // fails if the trail is damaged
}
