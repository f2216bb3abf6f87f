package gate

import (
	"encoding/json"
	"maps"
	"time"

	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/internal/text/plain"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/sealed"
)

// Detail is the free-form part of an audit record. A sentence in it should be an api.Phrase.
type Detail map[string]any

// maxSentence limits a sentence in a Detail, in bytes.
const maxSentence = 1024

// withKeys returns d with each api.Phrase as three members: NAME has its text, NAME_key its key and NAME_args its arguments.
// A sentence that is too long is cut short, and then has no key.
func (d Detail) withKeys() Detail {
	var out Detail
	for name, value := range d {
		p, isPhrase := value.(api.Phrase)
		if !isPhrase {
			continue
		}
		if out == nil {
			out = maps.Clone(d)
		}
		out[name] = plain.Clip(p.Text, maxSentence)
		if p.Key == "" || len(p.Text) > maxSentence {
			continue
		}
		out[name+"_key"] = p.Key
		if len(p.Args) > 0 {
			out[name+"_args"] = p.Args
		}
	}
	if out == nil {
		return d
	}
	return out
}

// Recorded completes a record. It shortens the fields that hold typed text.
func Recorded(r api.Record, d Detail, now time.Time) api.Record {
	r.Time, r.User, r.Path = now, plain.Clip(r.User, 4*names.MaxLength), plain.Clip(r.Path, 4096)
	r.Occurred = WritableTime(r.Occurred)
	if len(d) > 0 {
		r.Detail, _ = json.Marshal(d.withKeys()) // details hold only what has been JSON, or is plain data
	}
	return r
}

// WritableTime drops a time that RFC 3339 cannot write in UTC. It would fail the commit, which other
// calls share.
func WritableTime(t time.Time) time.Time {
	if year := t.UTC().Year(); year < 1970 || year > 9999 {
		return time.Time{}
	}
	return t
}

// addUserID tells the user that the record is about from others who had or will have that name.
func (t *tx) addUserID() {
	if name, named := t.Detail["user"].(string); named && t.Detail["user_id"] == nil {
		if a := t.users.Get(name); a != nil {
			t.Detail["user_id"] = a.ID
		}
	}
}

// ownRecords returns the call's audit record with the values before and after.
func (t *tx) ownRecords() []api.Record {
	t.addUserID()
	var entries []api.Record
	var part []api.Change
	size := 0
	flush := func() {
		if len(part) > 0 {
			t.Detail["changes"] = part
		}
		if len(entries) > 0 {
			t.Detail["part"] = len(entries) + 1
		}
		entries = append(entries, Recorded(t.Entry, t.Detail, t.Now))
		part, size = nil, 0
	}
	for change := range t.diff().Changes() {
		for _, change := range inParts(change) {
			if size+weightOf(change) > recordBudget && len(part) > 0 {
				flush()
			}
			part, size = append(part, change), size+weightOf(change)
		}
	}
	flush()
	return entries
}

// conclude records err if it is a refusal that has no record yet, and returns it.
func (c *Call) conclude(err error) error {
	if err != nil && !c.refused && c.outcome(err) != "" {
		// The refusal stands even if it cannot be recorded.
		_ = c.gate.db.Commit(func(base *sealed.Tx) []api.Record { return c.refuse(base, err) })
	}
	return err
}

// outcome says how a refusal is recorded. It returns "" for one that is not: a mistake in a request
// that only reads, or trouble with the store itself.
func (c *Call) outcome(err error) api.Outcome {
	if c.op == nil {
		return ""
	}
	switch api.AsError(err).Code {
	case api.Denied, api.NotSignedIn:
		if c.Entry.Outcome != "" {
			return c.Entry.Outcome
		}
		return api.OutcomeDenied
	case api.Invalid, api.NotFound, api.Conflict:
		if c.op.Effect == api.Writes {
			return api.OutcomeFailed
		}
	}
	return ""
}

// refuse returns the record of a refusal, after making the write that goes with it.
func (c *Call) refuse(base *sealed.Tx, err error) []api.Record {
	c.refused = true
	c.Entry.Outcome = c.outcome(err)
	if c.Entry.Outcome == "" {
		return nil
	}
	if c.Detail["reason"] == nil {
		c.Detail["reason"] = api.AsError(err).Phrase()
	}
	t := c.begin(base)
	t.addUserID()
	server := c.gate.server // which has a limit of its own, by address
	if server == nil && c.byProgram() && !c.gate.allowances.refusal(c.Entry.Launch, c.Detail, t.Now) {
		return nil
	}
	if c.onRefusal != nil {
		c.onRefusal(t.writer())
		if t.store.Err() == nil {
			_ = t.buffer.Flush() // into another buffer, which cannot fail
		}
	}
	if server != nil && !server.refusals.recordSingly(c.Entry, c.Detail, t.Now) {
		return t.others
	}
	return append([]api.Record{Recorded(c.Entry, c.Detail, t.Now)}, t.others...)
}

func (c *Call) recordDenial() {
	c.Entry.Event, c.Entry.Outcome = api.Check.Name, api.OutcomeDenied
	if now := c.gate.now(); c.gate.allowances.refusal(c.Entry.Launch, c.Detail, now) {
		_ = c.gate.db.Commit(func(*sealed.Tx) []api.Record { return []api.Record{Recorded(c.Entry, c.Detail, now)} })
	}
}
