package acl

import "sync"

const cacheBytes = 64 << 20

// A Cache keeps pages between transactions, so that a large list need not come
// from the database for each question. It is never stale, since it finds a page
// by the Stamp in the index that the transaction has read. The zero Cache is
// ready, and safe for concurrent use.
type Cache struct {
	mu    sync.Mutex
	pages map[uint64][]line // by stamp; never changed
	bytes int
}

func (c *Cache) get(stamp uint64) []line {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.pages[stamp]
}

func (c *Cache) put(stamp uint64, lines []line, size int) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.pages == nil || c.bytes > cacheBytes {
		c.pages, c.bytes = map[uint64][]line{}, 0
	}
	c.pages[stamp], c.bytes = lines, c.bytes+size+16*len(lines)+64
}
