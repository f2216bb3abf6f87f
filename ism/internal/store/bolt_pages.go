package store

import (
	"encoding/binary"
	"sort"
	"unsafe"

	"go.etcd.io/bbolt"
)

// bbolt trusts its pages, and they have no checksums. One changed bit can send
// it round a loop, or have it allocate gigabytes, and no recover helps then. So
// the few pages that a call will use are looked at first. The methods here panic
// on damage, as bbolt itself does, and run under catchDamage.
//
// This is version 2 of bbolt's file format:
//
//	page      id:8 kind:2 count:2 overflow:4, then count elements
//	branch    position:4 key:4 child:8
//	leaf      flags:4 position:4 key:4 value:4
//	freelist  id:8, after a count:8 if there are 65,535 or more
const (
	headerSize, elementSize        = 16, 16
	branchKind, leafKind, freeKind = 0x01, 0x02, 0x10
	maxHeight                      = 64 // a branch has two children at least
)

// pages are the file as a transaction found it. Its tree keeps that shape until the commit.
type pages struct {
	file []byte
	size uint64
	root uint64 // 0 while the records are too few to have a page
}

func pagesOf(tx *bbolt.Tx) pages {
	info := tx.DB().Info()
	start := *(**byte)(unsafe.Pointer(&info.Data)) // of the memory map, which stays while a transaction reads
	return pages{file: unsafe.Slice(start, tx.Size()), size: uint64(info.PageSize)}
}

// findRecords returns their bucket, or nil, and notes where its tree starts.
func (ps *pages) findRecords(tx *bbolt.Tx) *bbolt.Bucket {
	names := uint64(tx.Cursor().Bucket().Root())
	ps.measure(names)
	expect(ps.at(names).kind() == leafKind)
	records := tx.Bucket([]byte(bucket))
	if records != nil {
		ps.root = uint64(records.Root())
	}
	return records
}

func expect(sound bool) {
	if !sound {
		panic("damaged page")
	}
}

// A page includes those that it overflows into.
type page []byte

func (p page) u32(at int) int     { return int(binary.NativeEndian.Uint32(p[at:])) }
func (p page) u64(at int) uint64  { return binary.NativeEndian.Uint64(p[at:]) }
func (p page) kind() uint16       { return binary.NativeEndian.Uint16(p[8:]) }
func (p page) count() int         { return int(binary.NativeEndian.Uint16(p[10:])) }
func (p page) child(i int) uint64 { return p.u64(headerSize + i*elementSize + 8) }

func (p page) key(i int) []byte {
	at := headerSize + i*elementSize
	if p.kind() == leafKind {
		return p[at+p.u32(at+4):][:p.u32(at+8)]
	}
	return p[at+p.u32(at):][:p.u32(at+4)]
}

func (ps *pages) number() uint64 { return uint64(len(ps.file)) / ps.size }

func (ps *pages) at(id uint64) page {
	expect(id >= 2 && id < ps.number())
	p := page(ps.file[id*ps.size:])
	end := (1 + uint64(p.u32(12))) * ps.size
	expect(p.u64(0) == id)
	return p[:end:end]
}

// measure checks the lengths in a page. Its
// keys and values follow each other without a gap, and end in its last part.
func (ps *pages) measure(id uint64) {
	p := ps.at(id)
	end, leaf := headerSize+p.count()*elementSize, p.kind() == leafKind
	for at := headerSize; at < headerSize+p.count()*elementSize; at += elementSize {
		position, length := p.u32(at), p.u32(at+4)
		if leaf {
			position, length = length, p.u32(at+8)+p.u32(at+12)
		}
		expect(at+position == end)
		end += length
	}
	expect(end <= len(p) && uint64(len(p)-end) <= ps.size)
}

// A purpose says how much a descent must check.
type purpose int

const (
	toRead   purpose = iota // that the way ends, and the lengths in its leaf
	toPut                   // and all the lengths on it
	toDelete                // and those beside it, since pages that shrink are merged
)

// A span is the keys that belong in a leaf. A nil end is open.
type span struct{ from, to []byte }

func (s span) holds(key string) bool {
	return key >= string(s.from) && (s.to == nil || key < string(s.to))
}

// descend follows the way to the leaf of key, or of what comes just before it.
func (ps *pages) descend(key string, before bool, why purpose) (s span) {
	for id, height := ps.root, 0; ps.root != 0; height++ {
		p := ps.at(id)
		if why != toRead || p.kind() == leafKind {
			ps.measure(id)
		}
		if p.kind() == leafKind {
			break
		}
		expect(p.kind() == branchKind && p.count() > 0 && height < maxHeight)
		i := max(0, sort.Search(p.count(), func(i int) bool {
			return string(p.key(i)) > key || before && string(p.key(i)) == key
		})-1)
		if i > 0 {
			s.from = p.key(i)
			if why == toDelete {
				ps.measure(p.child(i - 1))
			}
		}
		if i+1 < p.count() {
			s.to = p.key(i + 1)
			if why == toDelete {
				ps.measure(p.child(i + 1))
			}
		}
		id = p.child(i)
	}
	return s
}

// around also descends to the leaves on either side, where a cursor may go next.
func (ps *pages) around(key string, why purpose) span {
	s := ps.descend(key, false, why)
	if s.from != nil {
		ps.descend(string(s.from), true, why)
	}
	if s.to != nil {
		ps.descend(string(s.to), false, why)
	}
	return s
}
