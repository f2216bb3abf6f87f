package planttest

import (
	"bytes"

	"github.com/icp/icp/ism"
	"github.com/icp/icp/ism/api"
)

// Backup takes a backup as Admin, or fails the test.
func (p *Plant) Backup() ([]byte, api.Snapshot) {
	p.t.Helper()
	return Fetch(p.t, p.Admin, Do(p.t, p.Admin, api.Backup, api.None{}))
}

// Restore replaces the plant's store with a backup, while its ISM stays open.
func (p *Plant) Restore(backup []byte) error {
	_, err := ism.Restore(p.t.Context(), p.Options, ism.Restoration{
		Backup: bytes.NewReader(backup), Recovery: p.Recovery, Replace: true,
	})
	return err
}
