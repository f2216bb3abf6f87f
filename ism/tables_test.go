package ism_test

import (
	"cmp"
	"encoding"
	"encoding/json"
	"flag"
	"fmt"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/icp/icp/ism/internal/gate"
)

var update = flag.Bool("update", false, "add new tables and fields to testdata/tables.txt")

// Released stores hold what testdata/tables.txt lists. A line may be added, but one that goes
// or changes needs a new format version and a migration.
func TestTablesAndStoredFieldsStay(t *testing.T) {
	const file = "testdata/tables.txt"
	var now []string
	for _, table := range gate.Tables() {
		now = append(now, describe(table.Key+" ", table.Record)...)
	}
	text, err := os.ReadFile(file)
	if err != nil {
		t.Fatal(err)
	}
	var pinned []string
	for line := range strings.Lines(string(text)) {
		pinned = append(pinned, strings.TrimSpace(line))
	}
	for _, line := range pinned {
		if !slices.Contains(now, line) {
			t.Errorf("stores hold %q, and no table has that now", line)
		}
	}
	for _, line := range now {
		if slices.Contains(pinned, line) {
			continue
		}
		pinned = append(pinned, line)
		if !*update {
			t.Errorf("%q is new: run go test ./ism -run Tables -update", line)
		}
	}
	if *update {
		slices.Sort(pinned)
		if err := os.WriteFile(file, []byte(strings.Join(pinned, "\n")+"\n"), 0o644); err != nil {
			t.Fatal(err)
		}
	}
}

// describe returns a line for each value in the JSON of a type: its path, and what kind of value it is.
func describe(path string, t reflect.Type) (lines []string) {
	leaf := func(kind string) []string { return []string{strings.TrimSpace(path) + " " + kind} }
	switch pointer := reflect.PointerTo(t); {
	case t == reflect.TypeFor[gate.Raw]():
		return leaf("raw")
	case pointer.Implements(reflect.TypeFor[json.Marshaler]()), pointer.Implements(reflect.TypeFor[encoding.TextMarshaler]()):
		return leaf(t.Name())
	case t.Kind() == reflect.Slice && t.Elem().Kind() == reflect.Uint8:
		return leaf("base64")
	case t.Kind() == reflect.Pointer:
		return describe(path, t.Elem())
	case t.Kind() == reflect.Slice:
		return describe(path+"[]", t.Elem())
	case t.Kind() == reflect.Map:
		return describe(path+"{}", t.Elem())
	case t.Kind() != reflect.Struct:
		return leaf(t.Kind().String())
	}
	for field := range t.Fields() {
		name, _, _ := strings.Cut(field.Tag.Get("json"), ",")
		switch {
		case field.Anonymous && name == "":
			lines = append(lines, describe(path, field.Type)...)
		case field.IsExported() && name != "-":
			lines = append(lines, describe(fmt.Sprintf("%s.%s", path, cmp.Or(name, field.Name)), field.Type)...)
		}
	}
	return lines
}
