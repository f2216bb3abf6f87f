package sealed

import (
	"github.com/icp/icp/internal/formats/audit"
	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/nilsafe"
	"github.com/icp/icp/ism/internal/store"
)

// Where the audit trail lies.
const (
	// HeadRecord is the signed end of the trail.
	HeadRecord Single[audit.Head] = "head"
	// AnchorKey leads to the signed end of the archived records, if there are any.
	AnchorKey = "anchor"
	// TrailPrefix and a sequence number lead to a record's line.
	TrailPrefix = "a/"
	// IndexPrefix, a blinded user name and a sequence number are an entry of the index of users.
	// The key says all, so its one-byte value is not sealed.
	IndexPrefix = "i/"
)

// The index grows by whole blocks of records, and a search reads through the records after the last block.
// If each record were entered at once, each would write one more page of the store.
// The size is part of the store's format.
const indexBlock = 512

// A Trail appends to the audit chain within one commit.
type Trail struct {
	*Tx
	Head   *audit.Head
	opened uint64 // where it ended before this commit
}

// OpenTrail finds the end of the trail.
func OpenTrail(tx *Tx) Trail {
	head := HeadRecord.Get(tx)
	t := Trail{tx, head, head.Seq}
	// If somebody has put an older head back, writing on from it would destroy the evidence.
	if next, err := tx.Raw.Get(Numbered(TrailPrefix, t.Head.Seq+1)); err != nil {
		tx.Fail(err)
	} else if next != nil {
		tx.Fail(store.Damaged("store.audit_trail_goes_past_signed",
			"the audit trail goes on past its signed end at record %d, so the store was altered", t.Head.Seq))
	}
	return t
}

// Append adds a record to the chain.
func (t Trail) Append(record api.Record) {
	before := t.Head.Time
	line, err := t.Head.Append(record)
	t.Fail(err)
	if t.Head.Time.Before(before) {
		t.changeGuide(func(g *Guide) { g.addStep(t.Head.Seq) })
	}
	t.Write(Numbered(TrailPrefix, t.Head.Seq), line)
}

// Sign stores the head, if anything was appended, and indexes the blocks that are now full.
func (t Trail) Sign() {
	if t.Head.Signature == nil {
		t.index(Span{LastIndexed(t.opened) + 1, LastIndexed(t.Head.Seq)})
		t.Head.Sign(t.Vault.SigningKey())
		HeadRecord.Put(t.Tx, t.Head)
	}
}

// index enters records in the index of users. A damaged record must not stop the plant, so it is left
// for a verification to find.
func (t Trail) index(s Span) {
	if s.Length() == 0 {
		return
	}
	var keys []string
	for key, sealed := range t.Scan(s.Keys(TrailPrefix, false)) {
		line, _ := t.Vault.Unseal(key, sealed)
		record, _ := audit.Parse(line)
		for _, name := range IndexedNames(&record, true) {
			keys = append(keys, Numbered(IndexOf(t.Tx, name), NumberOf(key)))
		}
	}
	t.changeGuide(func(g *Guide) { g.addMentions(s) })
	for _, key := range keys {
		t.Fail(t.Raw.Put(key, []byte{1}))
	}
}

// Anchor returns where the chain stood before the first record that the
// store still holds.
func Anchor(tx *Tx) audit.Head { return nilsafe.Value(Decode[audit.Head](tx, tx.Read(AnchorKey))) }

// IndexOf returns the prefix of the index keys of one user name.
func IndexOf(tx *Tx, name string) string {
	return IndexPrefix + tx.Vault.Blind(IndexPrefix+names.Key(name))
}

// LastIndexed returns where the index ends in a trail that ends at head.
func LastIndexed(head uint64) uint64 { return head - head%indexBlock }

// A Span is the records from First to Last. It is empty if First > Last.
type Span struct {
	First uint64 `json:"first"`
	Last  uint64 `json:"last"`
}

// Length returns the number of records.
func (s Span) Length() uint64 { return max(s.Last+1, s.First) - s.First }

// Has reports whether seq is in the span.
func (s Span) Has(seq uint64) bool { return s.First <= seq && seq <= s.Last }

// Keys returns the keys of the span under a prefix of the trail or of its index.
func (s Span) Keys(prefix string, backwards bool) store.Range {
	return store.Range{From: Numbered(prefix, s.First), To: Numbered(prefix, s.Last+1), Reverse: backwards}
}

// Past returns what is left of s after seq, in the direction of reading.
func (s Span) Past(seq uint64, backwards bool) Span {
	if backwards {
		return Span{s.First, min(s.Last, max(seq, 1)-1)}
	}
	return Span{max(s.First, min(seq, s.Last)+1), s.Last}
}
