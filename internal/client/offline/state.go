package offline

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"io/fs"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/ism/api"
)

const (
	stateFormat = 1
	// saveClockEvery is how stale the stored clock may be while icp runs.
	saveClockEvery = time.Minute
)

// state is all that a station knows without a password. It is one file, so that
// a decision and its record become durable together or not at all.
type state struct {
	Format int              `json:"format"`
	Clock  clock            `json:"clock"`
	Terms  api.OfflineTerms `json:"terms"`
	// Unreached is when a call last failed to reach the ISM, unless it has answered since.
	Unreached time.Time `json:"unreached,omitzero"`

	CachedUsers map[string]*cachedUser `json:"holders"`  // by user ID
	Failures    map[string]*failures   `json:"failures"` // by the key of the name typed
	Sessions    map[string]*session    `json:"sessions"` // by the digest of the token
	Launches    map[string]*launch     `json:"launches"` // likewise
	Prompts     map[string]*prompt     `json:"prompts"`  // by ID
	Spool       spool                  `json:"spool"`
}

// A cachedUser is a user who has a cache here. Its Stamp is empty once the file is gone.
type cachedUser struct{ api.OfflineCache }

func (h *cachedUser) file() string { return cachePrefix + digest(h.Stamp) }

func digest(token string) string {
	sum := sha256.Sum256([]byte(token))
	return shortened(sum[:])
}

func shortened(sum []byte) string { return hex.EncodeToString(sum[:16]) }

func seconds(n int) time.Duration { return time.Duration(n) * time.Second }

// cachedUserNamed returns nil if the name has no cache here. Of a name that has
// passed to another person, it returns the last to sign in.
func (s *state) cachedUserNamed(name string) (found *cachedUser) {
	for _, h := range s.CachedUsers {
		if names.Same(h.User, strings.TrimSpace(name)) && (found == nil || h.Until.After(found.Until)) {
			found = h
		}
	}
	return found
}

// A transaction is one process's exclusive use of the folder.
type transaction struct {
	*state
	conn    *Conn
	now     time.Time     // the ISM's, as far as this station can tell
	behind  time.Duration // how far the wall clock lags that
	spooled bool
	failed  error // of a write that the transaction needs
}

// transact runs fn on the state and stores what it changed, even if it returns a
// refusal. Nothing that fn found may be revealed if that fails: the error is
// then the disk's.
func (c *Conn) transact(fn func(*transaction) error) error {
	release, err := c.folder.lock()
	if err != nil {
		return c.folder.unusable(err)
	}
	defer release()
	t := &transaction{conn: c}
	var damaged bool
	if t.state, damaged, err = c.folder.load(); err != nil {
		return c.folder.unusable(err)
	}
	stored := t.Clock
	t.behind = t.Clock.advance(c.clocks())
	t.now = t.Clock.Time
	before := t.encode()
	if damaged {
		t.recordDamage(stateFile)
	}
	t.expire()
	refusal := fn(t)
	switch after := t.encode(); {
	case t.failed != nil:
	case !bytes.Equal(before, after):
		t.failed = c.folder.write(stateFile, after)
		if t.failed == nil {
			t.removeUnusedFiles()
		}
	case t.now.Sub(stored.Time) > saveClockEvery:
		_ = c.folder.write(stateFile, after) // on a full disk nothing is launched anyway
	}
	if t.failed != nil {
		return c.folder.unusable(t.failed)
	}
	if t.spooled {
		c.deliverSoon()
	}
	return refusal
}

func (s *state) encode() []byte {
	data, _ := json.Marshal(s) // plain data
	return data
}

// load returns an empty state if the file is damaged, and renames that file.
func (f *folder) load() (s *state, damaged bool, _ error) {
	s = &state{
		Format: stateFormat, CachedUsers: map[string]*cachedUser{}, Failures: map[string]*failures{},
		Sessions: map[string]*session{}, Launches: map[string]*launch{}, Prompts: map[string]*prompt{},
	}
	data, err := f.read(stateFile)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return s, false, nil
	case errors.Is(err, errDamaged):
		return s, true, f.setAside(stateFile)
	case err != nil:
		return nil, false, err
	case json.Unmarshal(data, s) != nil || s.Format != stateFormat:
		return nil, false, errors.New("a newer icp has written them")
	}
	return s, false, nil
}

// removeUnusedFiles deletes the caches that the state no longer names, and the temporary files of a process that was killed.
func (t *transaction) removeUnusedFiles() {
	named := map[string]bool{}
	for _, h := range t.CachedUsers {
		named[h.file()] = true
	}
	for _, name := range t.conn.folder.list("") {
		if strings.HasPrefix(name, ".") || strings.HasPrefix(name, cachePrefix) && !named[name] {
			_ = t.conn.folder.remove(name) // the next transaction tries again
		}
	}
}

// expire ends or removes all that has run out of time.
func (t *transaction) expire() {
	for _, h := range t.CachedUsers {
		if !t.now.Before(h.Until) {
			h.Stamp = ""
		}
	}
	maps.DeleteFunc(t.Failures, func(_ string, f *failures) bool { return f.Forgotten(t.now) })
	t.expirePrompts()
	t.expireLaunches()
	t.expireSessions()
}

// inOrder returns the keys of m by the time that each value started.
func inOrder[V any](m map[string]V, started func(V) time.Time) []string {
	return slices.SortedFunc(maps.Keys(m), func(a, b string) int {
		return cmp.Or(started(m[a]).Compare(started(m[b])), strings.Compare(a, b))
	})
}
