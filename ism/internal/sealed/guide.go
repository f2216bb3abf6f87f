package sealed

import (
	"slices"

	"github.com/icp/icp/internal/formats/audit"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/nilsafe"
)

// GuideKey leads to the Guide. A store has none until it needs one.
const GuideKey = "guide"

// maxSteps bounds a Guide where two nodes' clocks disagree, and time goes back at every other commit.
const maxSteps = 100

// A Guide says what a search of the trail can rely on.
type Guide struct {
	// Steps are the records that are dated before the one that they follow, because the clock was set back.
	// Up to the record Unordered, there may be more such steps.
	Steps     []uint64 `json:"steps,omitempty"`
	Unordered uint64   `json:"unordered,omitempty"`
	// Mentions are the records that the index also has under the users whom they are about. An older icp entered only who acted.
	Mentions Span `json:"mentions,omitzero"`
}

// GuideOf returns the trail's guide.
func GuideOf(tx *Tx) Guide { return nilsafe.Value(Decode[Guide](tx, tx.Read(GuideKey))) }

func (t Trail) changeGuide(change func(*Guide)) {
	g := GuideOf(t.Tx)
	change(&g)
	t.Write(GuideKey, Encode(t.Tx, &g))
}

func (g *Guide) addStep(seq uint64) {
	g.Steps = append(g.Steps, seq)
	if len(g.Steps) > maxSteps {
		g.Unordered, g.Steps = g.Steps[1]-1, g.Steps[1:]
	}
}

func (g *Guide) addMentions(s Span) {
	if g.Mentions.Last+1 != s.First || g.Mentions.First == 0 {
		g.Mentions.First = s.First
	}
	g.Mentions.Last = s.Last
}

// Allows reports whether the guide knows that a record may be dated before the one that it follows.
func (g Guide) Allows(seq uint64) bool { return seq <= g.Unordered || slices.Contains(g.Steps, seq) }

// Runs cuts s at each step. All runs are in the order of time, except the first if it starts at or before Unordered.
func (g Guide) Runs(s Span) (runs []Span) {
	for _, step := range g.Steps {
		if s.First < step && step <= s.Last {
			runs, s.First = append(runs, Span{s.First, step - 1}), step
		}
	}
	return append(runs, s)
}

// IndexedNames returns the names under which the index has a record.
func IndexedNames(r *api.Record, withMentions bool) (names []string) {
	if r.User != "" {
		names = append(names, r.User)
	}
	if withMentions {
		for _, m := range audit.Mentions(r) {
			names = append(names, m.Name)
		}
	}
	return names
}
