package gate

import (
	"math/rand/v2"
	"strconv"
	"time"

	"github.com/icp/icp/internal/policy"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/sealed"
	"github.com/icp/icp/ism/internal/settings"
)

const (
	stateRecord sealed.Single[state]       = sealed.StateKey
	plantRecord sealed.Single[PlantRecord] = sealed.PlantKey

	journalPrefix = "j/"
	journalLength = 1024
	maxJournalled = 500 // users in one entry
)

// state is the small record that each transaction reads to learn whether what
// it has cached still holds.
type state struct {
	// Policy changes with any role, application or setting.
	Policy Stamp `json:"policy"`
	// Journal is the newest entry, and LastID the newest permanent ID.
	Journal position `json:"journal"`
	LastID  uint64   `json:"last_id"`
	// PendingUntil is described at Read.PendingUntil.
	PendingUntil int64 `json:"prompts_until,omitempty"`
}

// A Stamp names a version. It is random. A count would be used again after a failed commit or a
// restore, and would then match what was cached for something else.
type Stamp uint64

func newStamp() Stamp { return Stamp(rand.Uint64()) }

func (s *state) newID() string {
	s.LastID++
	return strconv.FormatUint(s.LastID, 10)
}

// PolicyVersion changes with any role, application or setting.
func (r *Read) PolicyVersion() Stamp { return r.tx.state.Policy }

// A PlantRecord is the part of the policy that belongs to no role or application.
type PlantRecord struct {
	Revision    int                  `json:"revision"`
	Settings    map[string]api.Value `json:"settings,omitempty"` // those not at their default
	Params      map[string]api.Value `json:"params,omitempty"`
	Separations []api.Separation     `json:"separations,omitempty"`
	// These repeat what roles and applications say, so that a decision
	// need not read them all.
	AutoRoles []string            `json:"auto_roles,omitempty"`
	Admins    map[string][]string `json:"admins,omitempty"`
	Modules   map[string]string   `json:"modules,omitempty"` // applications' names, by ID
}

// compiled is one version of the policy, ready to decide.
type compiled struct {
	version  Stamp
	plant    *PlantRecord
	settings settings.Settings
	policy   policy.Policy // with no source: each transaction adds its own
}

func compile(r *sealed.Tx, version Stamp, p *PlantRecord) *compiled {
	set, err := settings.Read(p.Settings)
	if err != nil {
		r.Fail(err)
	}
	return &compiled{version, p, set, policy.New(policy.Shared{
		Zone: set.Timezone.Location, Params: p.Params, Separations: p.Separations, AutoRoles: p.AutoRoles, Admins: p.Admins,
	}, nil)}
}

// current returns the compiled policy of the version that r shows.
func (g *Gate) current(r *sealed.Tx, version Stamp) *compiled {
	c := g.compiled.Load()
	if c == nil || c.version != version {
		c = compile(r, version, plantRecord.Get(r))
		if r.Err() == nil {
			g.compiled.Store(c)
		}
	}
	return c
}

// stored is the policy.Source of what a transaction found when it began.
type stored struct{ r *sealed.Tx }

func (s stored) Role(name string) *api.Role { return readNamed[api.Role](s.r, rolePrefix, name) }
func (s stored) App(name string) *api.App   { return readNamed[api.App](s.r, appPrefix, name) }

func readNamed[T any](r *sealed.Tx, prefix, name string) *T {
	return sealed.Decode[T](r, r.Read(r.Key(prefix, name)))
}

// The journal says whose accounts or login sessions each recent change
// concerned, so that the roster and the watchers need not start from nothing.
type journalEntry struct {
	Stamp Stamp    `json:"stamp"`
	Users []string `json:"users,omitempty"`
	Many  bool     `json:"many,omitempty"` // too many to list
}

type position struct {
	N     uint64 `json:"n"`
	Stamp Stamp  `json:"stamp"`
}

func (s *state) journal(r *sealed.Tx, users []string) {
	entry := journalEntry{Stamp: newStamp(), Users: users}
	if len(users) > maxJournalled {
		entry.Users, entry.Many = nil, true
	}
	s.Journal = position{s.Journal.N + 1, entry.Stamp}
	r.Write(sealed.Numbered(journalPrefix, s.Journal.N), sealed.Encode(r, &entry))
	if s.Journal.N > journalLength {
		r.Delete(sealed.Numbered(journalPrefix, s.Journal.N-journalLength))
	}
}

// changedSince returns the users concerned by changes after since. Ok is false if the journal does not reach back
// that far.
func (s *state) changedSince(r *sealed.Tx, since position) (users []string, ok bool) {
	if since == s.Journal {
		return nil, true
	}
	for n := since.N; n <= s.Journal.N; n++ {
		entry := sealed.Decode[journalEntry](r, r.Read(sealed.Numbered(journalPrefix, n)))
		switch {
		case entry == nil, n == since.N && entry.Stamp != since.Stamp, n > since.N && entry.Many:
			return nil, false
		case n > since.N:
			users = append(users, entry.Users...)
		}
	}
	return users, since.N < s.Journal.N
}

// FirstRecords writes the policy of a new store, and returns the first record of its trail.
func FirstRecords(tx *sealed.Tx, admin *Account, host string, now time.Time) api.Record {
	st := state{Policy: newStamp()}
	for _, role := range policy.BuiltInRoles() {
		role.Identity = api.Identity{ID: st.newID(), Revision: 1}
		tx.Write(tx.Key(rolePrefix, role.Name), sealed.Encode(tx, &role))
	}
	admin.Identity = api.Identity{ID: st.newID(), Revision: 1}
	tx.Write(tx.Key(accountPrefix, admin.Name), sealed.Encode(tx, admin))
	plantRecord.Put(tx, &PlantRecord{Revision: 1})
	stateRecord.Put(tx, &st)
	record := api.Record{Event: "init", Outcome: api.OutcomeOK, User: admin.Name, UserID: admin.ID, Station: host}
	return Recorded(record, Detail{"format": sealed.Format, "roles": admin.Roles}, now)
}

// LastLoss returns what is known of the last time that the store went back, or nil if it never has.
func (r *Read) LastLoss() *sealed.Loss {
	return sealed.Decode[sealed.Loss](r.tx.store, r.tx.store.Read(sealed.LossKey))
}
