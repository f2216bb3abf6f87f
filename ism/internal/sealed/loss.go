package sealed

import (
	"context"
	"encoding/json"
	"time"

	"github.com/icp/icp/internal/formats/audit"
	"github.com/icp/icp/ism/api"
)

// LossKey leads to the latest Loss, if there was one.
const LossKey = "loss"

// A Loss says that the store went back behind a record that a process had seen in it. A failover
// to a standby that lagged does that, and so does a restore while a server or a panel runs.
type Loss struct {
	Noticed time.Time `json:"noticed"`
	// The last record that was seen. It is lost, and perhaps others before it.
	Seq  uint64    `json:"last_seen_seq"`
	Hash string    `json:"last_seen_hash"`
	Time time.Time `json:"last_seen_time"`
}

// hasLost reports whether a trail that ends at head lacks the record seen, which may be nil.
func hasLost(tx *Tx, head, seen *audit.Head) bool {
	switch {
	case seen == nil:
		return false
	case head.Seq <= seen.Seq:
		return head.Hash != seen.Hash
	}
	key := Numbered(TrailPrefix, seen.Seq)
	value, err := tx.Raw.Get(key)
	tx.Fail(err)
	line, _ := tx.Vault.Unseal(key, value)
	record, err := audit.Parse(line)
	return err == nil && record.Hash != seen.Hash // one that is archived or damaged says nothing
}

// recordLoss adds a record, and a note for the administrators, if the trail has lost what was seen.
func (t Trail) recordLoss(seen *audit.Head, clock func() time.Time) {
	if !hasLost(t.Tx, t.Head, seen) {
		return
	}
	now := clock()
	loss := Loss{Noticed: now.UTC(), Seq: seen.Seq, Hash: seen.Hash, Time: seen.Time}
	detail, _ := json.Marshal(loss) // plain data
	t.Append(api.Record{Time: now, Event: "store.loss", Outcome: api.OutcomeFailed, Detail: detail})
	t.Write(LossKey, Encode(t.Tx, &loss))
}

// WatchForLoss notes how far the trail has come by the commits of other nodes, or records that it has gone back.
func (db *DB) WatchForLoss(ctx context.Context) error {
	seen, lost := db.seen.Load(), false
	err := db.View(ctx, func(tx *Tx) error {
		head := HeadRecord.Get(tx)
		lost = hasLost(tx, head, seen)
		if !lost && tx.Err() == nil {
			db.seen.CompareAndSwap(seen, head)
		}
		return tx.Err()
	})
	if err != nil || !lost {
		return err
	}
	return db.Commit(func(*Tx) []api.Record { return nil }) // each commit looks for itself
}
