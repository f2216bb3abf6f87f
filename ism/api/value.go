package api

import (
	"bytes"
	"encoding/json"
	"strings"
	"unicode/utf8"
)

// A Value is an attribute, parameter or setting, held as compact JSON text so
// that it compares with == and 1.0 stays apart from 1. The empty Value is
// JSON's null, which in an edit removes the key.
type Value string

// Text returns the Value that is the text s.
func Text(s string) Value {
	var b strings.Builder
	enc := json.NewEncoder(&b)
	enc.SetEscapeHTML(false)
	_ = enc.Encode(s) // a string always encodes
	return Value(strings.TrimSuffix(b.String(), "\n"))
}

// ParseValue reads a value as a person types it: JSON where it parses, else text.
func ParseValue(typed string) Value {
	var v Value
	if json.Unmarshal([]byte(typed), &v) != nil {
		return Text(typed)
	}
	return v
}

// String returns what ParseValue reads back as v: text goes without quotes
// unless it would pass for something else.
func (v Value) String() string {
	var s string
	if json.Unmarshal([]byte(v), &s) == nil && !json.Valid([]byte(s)) {
		return s
	}
	return string(v)
}

// MarshalJSON returns the JSON that v holds.
func (v Value) MarshalJSON() ([]byte, error) {
	if v == "" {
		return []byte("null"), nil
	}
	return []byte(v), nil
}

// UnmarshalJSON stores data in one spelling, whichever the sender chose.
func (v *Value) UnmarshalJSON(data []byte) error {
	if data[0] == '"' && !bytes.ContainsFunc(data, respelt) {
		*v = Value(data)
		return nil
	}
	var free any
	dec := json.NewDecoder(bytes.NewReader(data))
	dec.UseNumber()
	if err := dec.Decode(&free); err != nil || free == nil {
		*v = ""
		return err
	}
	var b strings.Builder
	enc := json.NewEncoder(&b)
	enc.SetEscapeHTML(false)
	err := enc.Encode(free)
	*v = Value(strings.TrimSuffix(b.String(), "\n"))
	return err
}

// respelt reports whether text with r in it has more than one spelling in JSON.
func respelt(r rune) bool { return r == '\\' || r == utf8.RuneError || r == '\u2028' || r == '\u2029' }

// A When is a time as a person typed it: "2026-12-01", "2026-12-01 14:30",
// RFC 3339, "yesterday", "7d". The ISM reads it by its own clock, in the
// plant's time zone. Where it ends a period, a date includes that day. Empty
// means no limit.
type When string

// A Page asks for part of a long list.
type Page struct {
	// Cursor is the Next of the reply before, or empty to start.
	Cursor string `json:"cursor,omitempty"`
	// Limit is the most entries to return: 200 if zero, and 5,000 at most.
	Limit int `json:"limit,omitempty"`
}

// A List is a list, or part of one where the request has a Page.
type List[T any] struct {
	Items []T `json:"items"`
	// Next continues the list. It is empty at the end.
	Next string `json:"next,omitempty"`
	// Total counts all matches, where that is known.
	Total int `json:"total,omitempty"`
}

// Items takes the results of a Call, and returns the list's items.
func Items[T any](list List[T], err error) ([]T, error) { return list.Items, err }
