package manual

import (
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/ism/api"
)

var update = flag.Bool("update", false, "rewrite the tables in docs/commands.md")

// rows describes cmd, or all the commands below it.
func rows(cmd *cobra.Command) (table string) {
	if cmd.Hidden {
		return ""
	}
	for _, sub := range cmd.Commands() {
		table += rows(sub)
	}
	if table != "" {
		return table
	}
	var flags []string
	cmd.LocalFlags().VisitAll(func(f *pflag.Flag) {
		if value, _ := pflag.UnquoteUsage(f); !f.Hidden && f.Name != "help" && !regexp.MustCompile("--"+f.Name+"[ )]").MatchString(cmd.Use) {
			flags = append(flags, "`"+strings.TrimSpace("--"+f.Name+" "+strings.ToUpper(value))+"`")
		}
	})
	cell := strings.NewReplacer("|", `\|`).Replace
	return fmt.Sprintf("| `%s %s` | %s | %s |\n", cmd.Parent().CommandPath(), cell(cmd.Use), cell(cmd.Short), cell(strings.Join(flags, " ")))
}

func TestTheReferenceHasEveryCommand(t *testing.T) {
	icp, want := commands(), ""
	for _, group := range append(icp.Groups(), &cobra.Group{Title: "The program itself"}) {
		want += "\n## " + strings.TrimSuffix(group.Title, ":") + "\n\n| Command | Does | Flags |\n|---|---|---|\n"
		for _, cmd := range icp.Commands() {
			if cmd.GroupID == group.ID {
				want += rows(cmd)
			}
		}
	}
	file := filepath.Join(root, "docs", "commands.md")
	text, err := os.ReadFile(file)
	if err != nil {
		t.Fatal(err)
	}
	if prose, _, _ := strings.Cut(string(text), "\n## "); *update {
		if err := os.WriteFile(file, []byte(prose+want), 0o644); err != nil {
			t.Fatal(err)
		}
	} else if string(text) != prose+want {
		t.Error("docs/commands.md is out of date; run go test ./internal/testkit/manual -run Reference -update")
	}
}

func TestEverySettingIsListedOnceWithItsDefault(t *testing.T) {
	listed := map[string]string{}
	for _, row := range regexp.MustCompile("(?m)^\\| `(\\w+)` \\|([^|]*)\\|").FindAllStringSubmatch(readPage(t, "docs/settings.md").prose, -1) {
		if _, twice := listed[row[1]]; twice {
			t.Errorf("docs/settings.md lists %s twice", row[1])
		}
		listed[row[1]] = strings.Trim(row[2], " `")
	}
	for _, s := range planttest.Do(t, planttest.New(t, "").Admin, api.SettingsGet, api.None{}).Settings {
		if got, ok := listed[s.Key]; !ok {
			t.Errorf("docs/settings.md lacks %s", s.Key)
		} else if want := s.Default.String(); got != want {
			t.Errorf("docs/settings.md gives %s the default %q, want %q", s.Key, got, want)
		}
		delete(listed, s.Key)
	}
	for key := range listed {
		t.Errorf("docs/settings.md lists %s, which is no setting", key)
	}
}
