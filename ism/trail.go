package ism

import (
	"encoding/json"
	"time"

	"github.com/icp/icp/internal/formats/audit"
	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/internal/text/plain"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/store"
)

const (
	headRecord single[audit.Head] = "head"
	// anchorKey leads to the signed head of the archived records, if there are any.
	anchorKey = "anchor"
	// trailPrefix and a sequence number lead to a record's line.
	trailPrefix = "a/"
)

// detail is the free-form part of an audit record.
type detail map[string]any

// recorded completes a record. It cuts short the fields that hold typed text.
func recorded(r api.Record, d detail, now time.Time) api.Record {
	r.Time, r.User, r.Path = now, plain.Clip(r.User, 4*names.MaxLength), plain.Clip(r.Path, 4096)
	r.Occurred = spellable(r.Occurred)
	if len(d) > 0 {
		r.Detail, _ = json.Marshal(d) // details hold only what has been JSON, or is plain data
	}
	return r
}

// spellable drops a time that RFC 3339 cannot spell in UTC. It would fail the commit, which others share.
func spellable(t time.Time) time.Time {
	if year := t.UTC().Year(); year < 1970 || year > 9999 {
		return time.Time{}
	}
	return t
}

// A trail appends to the audit chain within one commit.
type trail struct {
	*records
	head   *audit.Head
	opened uint64 // where it ended before this commit
}

func openTrail(r *records) trail {
	head := headRecord.get(r)
	t := trail{r, head, head.Seq}
	// Writing on from an older head would destroy the evidence of the swap.
	if next, err := r.tx.Get(numbered(trailPrefix, t.head.Seq+1)); err != nil {
		r.fail(err)
	} else if next != nil {
		r.fail(store.Damaged("the audit trail goes on past its signed end at record %d, so the store was altered", t.head.Seq))
	}
	return t
}

func (t trail) append(record api.Record) {
	line, err := t.head.Append(record)
	t.fail(err)
	t.write(numbered(trailPrefix, t.head.Seq), line)
}

// sign stores the head, if anything was appended, and indexes the blocks that are now full.
func (t trail) sign() {
	if t.head.Signature == nil {
		t.index(stretch{lastIndexed(t.opened) + 1, lastIndexed(t.head.Seq)})
		t.head.Sign(t.vault.SigningKey())
		headRecord.put(t.records, t.head)
	}
}

// anchorOf returns where the chain stood before the first record that the
// store still holds.
func anchorOf(r *records) audit.Head { return orZero(decode[audit.Head](r, r.read(anchorKey))) }
