package offline

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/icp/icp/internal/text/plain"
	"github.com/icp/icp/ism/api"
)

const (
	batchSize = 100
	// spoolLimit is how many records may wait. Sign-ins and launches stop there.
	spoolLimit = 50_000
	// noticedLag is how far the wall clock must be set back for records to say so.
	noticedLag = 5 * time.Minute
)

// A spool is the newest of the records that wait for the ISM. Older ones are in
// files of a batch each. Its ID is new whenever nothing waits, and its numbers
// follow the clock, so that a folder that was copied or put back to an older
// state does not repeat a pair that the ISM has already taken.
type spool struct {
	api.OfflineSpool
	Last uint64 `json:"last"`
	// Unrecorded counts the refusals since the last record that had no room.
	Unrecorded int `json:"unrecorded,omitempty"`
}

// file names the batch that these records will be.
func (s *spool) file() string { return fmt.Sprintf("%s%020d", spoolPrefix, s.Records[0].Number) }

func (t *transaction) waiting() int {
	return batchSize*len(t.conn.folder.list(spoolPrefix)) + len(t.Spool.Records)
}

// checkRoom refuses a sign-in or a launch that could not be recorded.
func (t *transaction) checkRoom() error { return t.checkRoomBelow(t.conn.spoolLimit) }

// checkSpareRoom reserves the last fifth of the spool for sign-ins and launches, so
// that many log entries or refusals cannot stop operators from working.
func (t *transaction) checkSpareRoom() error { return t.checkRoomBelow(t.conn.spoolLimit * 4 / 5) }

func (t *transaction) checkRoomBelow(limit int) error {
	if t.waiting() < limit {
		return nil
	}
	return api.NewError(api.Unavailable, "offline.station_records_waiting_ism",
		"this station has %d records waiting for the ISM, and no room for more of this kind", limit).
		WithHint("They leave as soon as the ISM can be reached.")
}

// record spools r, whatever the limit: an ending must always find room.
func (t *transaction) record(r api.OfflineRecord) {
	s := &t.Spool
	if t.waiting() == 0 || s.ID == "" {
		s.ID = rand.Text()
	}
	if len(s.Records) >= batchSize {
		// A crash after this leaves the records in both places, and the ISM takes them once.
		batch, _ := json.Marshal(s.OfflineSpool) // plain data
		t.failed = errors.Join(t.failed, t.conn.folder.write(s.file(), batch))
		s.Records = nil
	}
	s.Last = max(s.Last+1, uint64(max(t.now.UnixMicro(), 0)))
	r.Number, r.User, r.Path = s.Last, plain.Clip(r.User, 512), plain.Clip(r.Path, 1024)
	if r.Occurred.IsZero() {
		r.Occurred = t.now
	}
	r.Occurred = r.Occurred.UTC().Truncate(time.Millisecond)
	if r.Outcome == "" {
		r.Outcome = api.OutcomeOK
	}
	for _, l := range t.conn.running {
		if l.ID == r.Launch {
			r.Detail.Emergency = l.emergency
		}
	}
	if t.behind > noticedLag {
		r.Detail.ClockBehind = int(t.behind.Seconds())
	}
	r.Detail.Reason, r.Detail.Unrecorded, s.Unrecorded = plain.Clip(r.Detail.Reason, 1024), s.Unrecorded, 0
	s.Records, t.spooled = append(s.Records, r), true
}

// refuse records a refusal, or counts it if there is no room, and returns it.
func (t *transaction) refuse(r api.OfflineRecord, refusal error) error {
	if r.Outcome == "" {
		r.Outcome = api.OutcomeDenied
	}
	if r.Detail.Reason == "" {
		r.Detail.Reason = refusal.Error()
	}
	if t.checkSpareRoom() == nil {
		t.record(r)
	} else {
		t.Spool.Unrecorded++
	}
	return refusal
}

func (t *transaction) recordDamage(file string) {
	t.record(api.OfflineRecord{Event: "offline.damage", Outcome: api.OutcomeFailed, Detail: api.OfflineDetail{
		Name: file, Reason: "the station set the file aside, with any records in it: " + errDamaged.Error(),
	}})
}

// oldestBatch returns the records to send next, and their file if they have one.
func (t *transaction) oldestBatch() (batch api.OfflineSpool, file string, _ error) {
	f := t.conn.folder
	files := f.list(spoolPrefix)
	if len(files) == 0 {
		return t.Spool.OfflineSpool, "", nil
	}
	file = files[0]
	data, err := f.read(file)
	if err == nil {
		return batch, file, json.Unmarshal(data, &batch)
	}
	if !errors.Is(err, errDamaged) || f.setAside(file) != nil {
		return batch, "", f.unusable(err)
	}
	t.recordDamage(file)
	return t.oldestBatch()
}

// deliver sends all that waits, oldest first, and forgets only what the ISM has
// taken. Several processes may do so at once.
func (c *Conn) deliver(ctx context.Context, ism api.Conn) error {
	for {
		var batch api.OfflineSpool
		var file string
		err := c.transact(func(t *transaction) (err error) {
			batch, file, err = t.oldestBatch()
			return err
		})
		if err != nil || len(batch.Records) == 0 {
			return err
		}
		if _, err := api.OfflineReport.Call(ctx, api.Client{Conn: ism}, batch); err != nil {
			c.stationRefused.Store(api.IsStationRefusal(err))
			return err
		}
		taken := batch.Records[len(batch.Records)-1].Number
		err = c.transact(func(t *transaction) error {
			if t.Spool.ID == batch.ID {
				t.Spool.Records = slices.DeleteFunc(t.Spool.Records, func(r api.OfflineRecord) bool { return r.Number <= taken })
			}
			if file != "" && slices.Contains(c.folder.list(spoolPrefix), file) {
				t.failed = c.folder.remove(file)
			}
			return nil
		})
		if err != nil {
			return err
		}
	}
}
