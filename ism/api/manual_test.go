package api_test

import (
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/icp/icp/ism/api"
)

var update = flag.Bool("update", false, "rewrite the table in docs/operations.md")

func TestTheManualListsEachOperationsRight(t *testing.T) {
	const heading = "| Operation | Does | Needs one of | Recorded | Works offline |\n|---|---|---|---|---|\n"
	var rows []string
	for _, d := range api.Declarations() {
		var needs []string
		for _, right := range d.Needs {
			needs = append(needs, string(right))
		}
		recorded := map[api.Effect]string{api.Reads: "", api.Writes: "yes"}[d.Effect]
		offline := map[bool]string{true: "yes"}[d.Has(api.WorksOffline)]
		rows = append(rows, fmt.Sprintf("| `%s` | %s | %s | %s | %s |\n", d.Name, d.Summary, strings.Join(needs, ", "), recorded, offline))
	}
	slices.Sort(rows)

	file := filepath.Join("..", "..", "docs", "operations.md")
	page, err := os.ReadFile(file)
	if err != nil {
		t.Fatal(err)
	}
	prose, table, _ := strings.Cut(string(page), heading)
	if want := strings.Join(rows, ""); *update {
		if err := os.WriteFile(file, []byte(prose+heading+want), 0o644); err != nil {
			t.Fatal(err)
		}
	} else if table != want {
		t.Error("docs/operations.md is out of date; run this package's tests with -update")
	}
}
