package store

import (
	"bytes"
	"context"
	"encoding/binary"
	"hash/fnv"
	"math"
)

// The first two pages each describe one of the last two commits. After the header of a page:
//
//	meta      magic:4 version:4 size:4 flags:4 root:8 sequence:8 freelist:8 pages:8 transaction:8 checksum:8
const metaRoot, metaFreelist, metaTransaction, metaChecksum = 32, 48, 64, 72

// smallFile is the number of pages up to which all are checked before each write. That takes about half a millisecond.
const smallFile = 1024

// Check implements Store. It finds what no read does: a page that is both in use and free, or a key that a search would miss.
func (b *Bolt) Check(ctx context.Context) error {
	return b.Update(ctx, func(tx Tx) error {
		return b.catchDamage(func() error {
			tx.(*boltTx).pages.checkAll()
			return nil
		})
	})
}

// soundAs reports whether a meta page would have the right checksum if it were of that transaction.
func (p page) soundAs(transaction uint64) bool {
	sum := fnv.New64a()
	_, _ = sum.Write(binary.NativeEndian.AppendUint64(bytes.Clone(p[headerSize:metaTransaction]), transaction)) // it never fails
	return sum.Sum64() == p.u64(metaChecksum)
}

// meta returns the page of the last commit. If that is damaged, bbolt takes the one before without a word, and
// so undoes the commit. No other transaction may be writing.
func (ps *pages) meta() page {
	used, other := page(ps.file), page(ps.file[ps.size:])
	isSound := func(p page) bool { return p.soundAs(p.u64(metaTransaction)) }
	if !isSound(used) || isSound(other) && other.u64(metaTransaction) > used.u64(metaTransaction) {
		used, other = other, used
	}
	last := used.u64(metaTransaction)
	isOlder := other.soundAs(last-1) || other.u64(metaTransaction) == last-1 && !other.soundAs(last+1)
	expect(isSound(used) && (isSound(other) || isOlder))
	return used
}

// eachFree visits the pages that the next commit may write to. It returns the page of their list, or 0 if there is none.
func (ps *pages) eachFree(visit func(id uint64)) (list uint64) {
	list = ps.meta().u64(metaFreelist)
	if list == math.MaxUint64 {
		return 0 // another program has copied the file, and its first commit makes this right
	}
	p := ps.at(list)
	at, count, last := headerSize, uint64(p.count()), uint64(1)
	if count == math.MaxUint16 {
		at, count = at+8, p.u64(at)
	}
	for ; count > 0; at, count = at+8, count-1 {
		expect(p.u64(at) > last && p.u64(at) < ps.number())
		last = p.u64(at)
		visit(last)
	}
	// Its room is reckoned before the pages for that are taken off it.
	expect(p.kind() == freeKind && uint64(len(p)-at) <= ps.size+8*(uint64(len(p))/ps.size+1))
	return list
}

// checkForWriting checks as much as a command can afford.
func (ps *pages) checkForWriting() {
	if ps.number() <= smallFile {
		ps.checkAll()
	} else {
		ps.eachFree(func(uint64) {})
	}
}

// checkAll checks that every page is either free or in use just once, and that every key is where a search looks for it.
func (ps *pages) checkAll() {
	met, left := make([]bool, ps.number()), ps.number()-2
	meet := func(id uint64) {
		expect(!met[id])
		met[id] = true
		left--
	}
	use := func(id uint64) page {
		p := ps.at(id)
		for part := range uint64(len(p)) / ps.size {
			meet(id + part)
		}
		return p
	}
	var walk func(id uint64, within span, height int)
	walk = func(id uint64, within span, height int) {
		p := use(id)
		ps.measure(id)
		expect(p.kind() == leafKind || p.kind() == branchKind && p.count() > 0 && height < maxHeight)
		for i := range p.count() {
			key, to := p.key(i), within.to
			if i+1 < p.count() {
				to = p.key(i + 1)
			}
			expect(bytes.Compare(key, within.from) >= 0 && (to == nil || bytes.Compare(key, to) < 0))
			if p.kind() == branchKind {
				walk(p.child(i), span{key, to}, height+1)
			} else {
				expect(p.u32(headerSize+i*elementSize) == 0) // no flag: a record, and not a bucket
			}
		}
	}
	use(ps.meta().u64(metaRoot))
	if ps.root != 0 {
		walk(ps.root, span{}, 0)
	}
	if list := ps.eachFree(meet); list != 0 {
		use(list)
		expect(left == 0)
	}
}
