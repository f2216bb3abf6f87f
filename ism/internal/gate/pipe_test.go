package gate

import (
	"testing"
	"testing/synctest"
	"time"
)

func TestAnUnreadDownloadIsDroppedAndItsJobStops(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var all downloads
		d, err := all.add("", nil)
		if err != nil {
			t.Fatal(err)
		}
		began := time.Now()
		time.AfterFunc(time.Minute, func() { all.find(d.id, "") })
		n, err := d.pipe.Write(make([]byte, 2*pipeSize))
		if waited := time.Since(began); n != pipeSize || err == nil || waited != time.Minute+downloadIdle || all.find(d.id, "") != nil {
			t.Errorf("wrote %d bytes, and got %v after %v", n, err, waited)
		}
	})
}
