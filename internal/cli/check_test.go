package cli_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// TestTheOrdersCase turns each row of orders.tsv into an `icp check`.
func TestTheOrdersCase(t *testing.T) {
	read := func(name string) string {
		data, err := os.ReadFile(filepath.Join("testdata", name))
		if err != nil {
			t.Fatal(err)
		}
		return string(data)
	}
	var script strings.Builder
	script.WriteString("plant orders.toml\n")
	for _, row := range strings.Split(strings.TrimSpace(read("orders.tsv")), "\n")[1:] {
		f := strings.Split(row, "\t")
		status := map[string]int{"allow": 0, "deny": 4}[f[3]]
		fmt.Fprintf(&script, "# %s\nstatus %d icp check %s %s %s\nstdout '\\A%s\\n.'\n", f[4], status, f[0], f[1], f[2], f[3])
	}
	dir := t.TempDir()
	script.WriteString("-- orders.toml --\n" + read("orders.toml"))
	if err := os.WriteFile(filepath.Join(dir, "orders.txtar"), []byte(script.String()), 0o600); err != nil {
		t.Fatal(err)
	}
	runScripts(t, dir)
}
