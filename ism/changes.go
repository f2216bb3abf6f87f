package ism

import (
	"cmp"
	"encoding/json"
	"iter"
	"maps"
	"slices"

	"github.com/icp/icp/ism/api"
)

// recordBudget is about how many bytes of changes one audit record takes, so
// that it fits a spreadsheet's cell and a SIEM's message. The rest go on in
// further records.
const recordBudget = 6000

// ownRecords returns the call's audit record with the values before and after.
func (c *call) ownRecords() []api.Record {
	var entries []api.Record
	var part []api.Change
	size := 0
	flush := func() {
		if len(part) > 0 {
			c.detail["changes"] = part
		}
		if len(entries) > 0 {
			c.detail["part"] = len(entries) + 1
		}
		entries = append(entries, recorded(c.entry, c.detail, c.now))
		part, size = nil, 0
	}
	for change := range c.changes() {
		weight := 64 + len(change.Name)
		for _, side := range []map[string]api.Value{change.Before, change.After} {
			for key, value := range side {
				weight += len(key) + len(value) + 4
			}
		}
		if size+weight > recordBudget && len(part) > 0 {
			flush()
		}
		part, size = append(part, change), size+weight
	}
	flush()
	return entries
}

// changes yields the settled edits. It shows no credential.
func (c *call) changes() iter.Seq[api.Change] {
	return func(yield func(api.Change) bool) {
		more := true
		emit := func(kind, name string, before, after fields) {
			if change, differs := compare(kind, name, before, after); differs && more {
				more = yield(change)
			}
		}
		if p, old := c.newPlant, c.found.plant; p != nil {
			emit("settings", "", valuesOf(old.Settings), valuesOf(p.Settings))
			emit("params", "", valuesOf(old.Params), valuesOf(p.Params))
			for e := range paired(old.Separations, p.Separations, func(s *api.Separation) string { return s.Name }) {
				emit("separation", cmp.Or(e.after, e.before).Name, fieldsOf(e.before), fieldsOf(e.after))
			}
		}
		for _, e := range c.apps.edits {
			appChanges(e, emit)
		}
		for _, e := range c.roles.edits {
			emit("role", cmp.Or(e.after, e.before).Name, fieldsOf(e.before), fieldsOf(e.after))
		}
		for _, e := range c.users.edits {
			after := fieldsOf(e.after.user())
			if e.after != nil && e.after.Imported && e.after.PasswordSerial != orZero(e.before).PasswordSerial {
				after["password"] = api.Text("imported")
			}
			emit("user", cmp.Or(e.after, e.before).Name, fieldsOf(e.before.user()), after)
		}
		for _, change := range c.accessChanges {
			more = more && yield(change)
		}
	}
}

func appChanges(e *edit[api.App], emit func(kind, name string, before, after fields)) {
	name := cmp.Or(e.after, e.before).Name
	old, functions := orZero(e.before).Functions, orZero(e.after).Functions
	path := func(f *api.Function) string { return f.Path }
	bare := func(app *api.App, others []api.Function) fields {
		if app == nil {
			return nil
		}
		without := *app
		without.Functions = nil
		out := fieldsOf(&without)
		if e.before == nil || e.after == nil {
			delete(out, "order")
		}
		var kept []string // the functions on both sides, in this side's order
		for pair := range paired(others, app.Functions, path) {
			if pair.before != nil && pair.after != nil {
				kept = append(kept, pair.after.Path)
			}
		}
		if order, _ := json.Marshal(kept); kept != nil {
			out["function_order"] = api.Value(order)
		}
		return out
	}
	emit("app", name, bare(e.before, functions), bare(e.after, old))
	for f := range paired(old, functions, path) {
		before, after := fieldsOf(f.before), fieldsOf(f.after)
		delete(before, "path")
		delete(after, "path")
		emit("function", name+"/"+cmp.Or(f.after, f.before).Path, before, after)
	}
}

// paired matches two lists by key: those in after, in its order, then those that left.
func paired[T any](before, after []T, key func(*T) string) iter.Seq[edit[T]] {
	return func(yield func(edit[T]) bool) {
		left := make(map[string]*T, len(before))
		for i := range before {
			left[key(&before[i])] = &before[i]
		}
		for i := range after {
			e := edit[T]{before: left[key(&after[i])], after: &after[i]}
			if delete(left, key(e.after)); !yield(e) {
				return
			}
		}
		for i := range before {
			if left[key(&before[i])] != nil && !yield(edit[T]{before: &before[i]}) {
				return
			}
		}
	}
}

// fields are a record's JSON members that are not empty. They are nil for no record.
type fields map[string]api.Value

func fieldsOf[T any](record *T) fields {
	if record == nil {
		return nil
	}
	var members map[string]json.RawMessage
	data, _ := json.Marshal(record) // records are plain data
	_ = json.Unmarshal(data, &members)
	out := make(fields, len(members))
	for key, value := range members {
		if key != "revision" && !slices.Contains([]string{`""`, "false", "null", "[]", "{}"}, string(value)) {
			out[key] = api.Value(value)
		}
	}
	return out
}

func valuesOf(values map[string]api.Value) fields {
	out := fields{}
	maps.Copy(out, values)
	return out
}

// sameFields takes no list and an empty one for the same.
func sameFields[T any](a, b T) bool { return maps.Equal(fieldsOf(&a), fieldsOf(&b)) }

// compare keeps the fields that differ. It uses up its arguments.
func compare(kind, name string, before, after fields) (_ api.Change, differs bool) {
	change := api.Change{Kind: kind, Action: "change", Name: name, Before: before, After: after}
	if before == nil || after == nil {
		if change.Action = "add"; after == nil {
			change.Action = "remove"
		}
		delete(before, "name")
		delete(after, "name")
		return change, true
	}
	for key, value := range before {
		if after[key] == value {
			delete(before, key)
			delete(after, key)
		}
	}
	return change, len(before)+len(after) > 0
}
