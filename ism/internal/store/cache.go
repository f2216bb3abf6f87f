package store

import "sync"

const (
	cacheBytes     = 16 << 20
	maxCachedValue = 256 << 10
	entryOverhead  = 64
)

// A version names one state of a database. The stamp is random, since a count
// can repeat after a failed commit or a failover.
type version struct{ commits, stamp int64 }

// A cache holds what some keys are at one version, and so is never stale: a
// transaction at any other version does not use it. It follows this node's
// commits, and starts afresh after another's.
type cache struct {
	mu      sync.RWMutex
	version version
	values  map[string][]byte // nil for a key that is not there
	bytes   int
}

// observe notes a transaction's version. A snapshot may be behind; a writer's is the latest.
func (c *cache) observe(v version, latest bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if v != c.version && (latest || v.commits > c.version.commits) {
		c.version, c.values, c.bytes = v, nil, 0
	}
}

func (c *cache) get(v version, key string) (value []byte, known bool) {
	c.mu.RLock()
	defer c.mu.RUnlock()
	value, known = c.values[key]
	return value, known && v == c.version
}

func (c *cache) learn(v version, key string, value []byte) {
	c.advance(v, v, map[string][]byte{key: value})
}

// advance moves the cache on by one commit's writes. It is safe before the
// commit: if that fails, no transaction will ever be at its version.
func (c *cache) advance(from, to version, writes map[string][]byte) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.version != from {
		return
	}
	c.version = to
	for key, value := range writes {
		if c.values == nil || c.bytes > cacheBytes {
			c.values, c.bytes = map[string][]byte{}, 0
		}
		if len(value) > maxCachedValue {
			delete(c.values, key)
			continue
		}
		c.values[key] = value
		c.bytes += len(key) + len(value) + entryOverhead
	}
}
