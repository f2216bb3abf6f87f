package offline

import (
	"os"
	"path/filepath"
	"testing"
)

// WaitIdle waits for background work.
func (c *Conn) WaitIdle() { c.waitIdle() }

// LimitSpool makes the spool's limit one that a test can reach.
func (c *Conn) LimitSpool(records int) { c.spoolLimit = records }

// Probe ends the outage now if the ISM answers, where the probe would take a second.
func (c *Conn) Probe() { c.probeOnce() }

// BlockNextBatch puts a folder where the next batch of records is to be written, and returns it.
func (c *Conn) BlockNextBatch(t *testing.T) (path string) {
	err := c.transact(func(tx *transaction) error {
		path = filepath.Join(c.folder.dir, tx.Spool.file())
		return os.MkdirAll(filepath.Join(path, "in the way"), 0o700)
	})
	if err != nil {
		t.Fatal(err)
	}
	return path
}
