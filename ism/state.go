package ism

import (
	"math/rand/v2"
	"strconv"

	"github.com/icp/icp/internal/policy"
	"github.com/icp/icp/ism/api"
)

const (
	stateRecord single[state] = "state"
	plantRecord single[plant] = "plant"

	journalPrefix = "j/"
	journalLength = 1024
	maxJournalled = 500 // users in one entry
)

// state is the small record that each transaction reads to learn whether what
// it has cached still holds.
type state struct {
	// Policy changes with any role, application or setting.
	Policy stamp `json:"policy"`
	// Journal is the newest entry, and LastID the newest permanent ID.
	Journal position `json:"journal"`
	LastID  uint64   `json:"last_id"`
	// PromptsUntil is the Unix time from which no prompt is worth looking for.
	PromptsUntil int64 `json:"prompts_until,omitempty"`
}

// A stamp names a version. It is random: a count would be used again after a
// failed commit or a restore, and match what was cached for something else.
type stamp uint64

func newStamp() stamp { return stamp(rand.Uint64()) }

func (s *state) newID() string {
	s.LastID++
	return strconv.FormatUint(s.LastID, 10)
}

// plant is the part of the policy that belongs to no role or application.
type plant struct {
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
	version  stamp
	plant    *plant
	settings settings
	policy   policy.Policy // with no source: each transaction lends its own
}

func compile(r *records, version stamp, p *plant) *compiled {
	set, err := readSettings(p.Settings)
	if err != nil {
		r.fail(err)
	}
	return &compiled{version, p, set, policy.New(policy.Shared{
		Zone: set.Timezone.Location, Params: p.Params, Separations: p.Separations, AutoRoles: p.AutoRoles, Admins: p.Admins,
	}, nil)}
}

// current returns the compiled policy of the version that r shows.
func (s *ISM) current(r *records, version stamp) *compiled {
	c := s.compiled.Load()
	if c == nil || c.version != version {
		if c = compile(r, version, plantRecord.get(r)); r.err() == nil {
			s.compiled.Store(c)
		}
	}
	return c
}

// stored is the policy.Source of what a transaction found when it began.
type stored struct{ r *records }

func (s stored) Role(name string) *api.Role { return roleTable.get(s.r, name) }
func (s stored) App(name string) *api.App   { return appTable.get(s.r, name) }

// The journal says whose accounts or login sessions each recent change
// concerned, so that the roster and the watchers need not start from nothing.
type journalEntry struct {
	Stamp stamp    `json:"stamp"`
	Users []string `json:"users,omitempty"`
	Many  bool     `json:"many,omitempty"` // too many to list
}

type position struct {
	N     uint64 `json:"n"`
	Stamp stamp  `json:"stamp"`
}

func (s *state) journal(r *records, users []string) {
	entry := journalEntry{Stamp: newStamp(), Users: users}
	if len(users) > maxJournalled {
		entry.Users, entry.Many = nil, true
	}
	s.Journal = position{s.Journal.N + 1, entry.Stamp}
	r.write(numbered(journalPrefix, s.Journal.N), encode(r, &entry))
	if s.Journal.N > journalLength {
		r.delete(numbered(journalPrefix, s.Journal.N-journalLength))
	}
}

// changedSince returns the users concerned by changes after since. It is not
// ok if the journal cannot say.
func (s *state) changedSince(r *records, since position) (users []string, ok bool) {
	if since == s.Journal {
		return nil, true
	}
	for n := since.N; n <= s.Journal.N; n++ {
		entry := decode[journalEntry](r, r.read(numbered(journalPrefix, n)))
		switch {
		case entry == nil, n == since.N && entry.Stamp != since.Stamp, n > since.N && entry.Many:
			return nil, false
		case n > since.N:
			users = append(users, entry.Users...)
		}
	}
	return users, since.N < s.Journal.N
}
