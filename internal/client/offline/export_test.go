package offline

import (
	"os"
	"path/filepath"
	"testing"
)

// Settle waits for the work that calls have left behind.
func (c *Conn) Settle() { c.settle() }

// LimitSpool makes the spool's limit one that a test can reach.
func (c *Conn) LimitSpool(records int) { c.spoolLimit = records }

// Probe has the outage end now if the ISM answers, where the probe would take a second.
func (c *Conn) Probe() { c.probeOnce() }

// BlockNextBatch puts a folder where the next batch of records is to be written, and returns it.
func (c *Conn) BlockNextBatch(t *testing.T) (path string) {
	err := c.inTurn(func(turn *turn) error {
		path = filepath.Join(c.folder.dir, turn.Spool.file())
		return os.MkdirAll(filepath.Join(path, "in the way"), 0o700)
	})
	if err != nil {
		t.Fatal(err)
	}
	return path
}
