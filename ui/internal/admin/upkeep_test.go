package admin_test

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/icp/icp/ism"
	"github.com/icp/icp/ui/internal/paneltest"
)

func TestAnAdministratorBacksUpAndRotatesTheKey(t *testing.T) {
	p := paneltest.NewPlant(t, paneltest.Shift)
	panel := p.Panel("admin")
	panel.Choose("Backup and keys")
	panel.WaitFor("none has been saved", "key 1")

	panel.Type(enter)
	panel.WaitFor("File or folder")
	panel.Type(clearLine, filepath.Join(p.Home, "icp.key"), save)
	panel.WaitFor("exists")
	path := filepath.Join(t.TempDir(), "monday.backup")
	panel.Type(clearLine, path, save)
	panel.WaitFor("the last is from")
	file, err := os.Open(path)
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	if _, err := ism.VerifyBackup(t.Context(), file, p.Recovery); err != nil {
		t.Error(err)
	}

	panel.Type(down, enter)
	panel.WaitFor("Rotate the data key?")
	panel.Type("y")
	panel.WaitFor("Data key 2 now seals every record")
	panel.Type(down, enter)
	panel.WaitFor("the audit chain holds")
}
