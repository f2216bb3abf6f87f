package manual

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/cobra"

	"github.com/icp/icp/internal/cli"
)

var (
	inlineCode = regexp.MustCompile("`([^`]+)`")
	quoted     = regexp.MustCompile(`"[^"]*"|'[^']*'`)
	separator  = regexp.MustCompile(`\$\(|\)|&&|;| \| | -- | #`)
	// invocation allows for a prompt, variables, and what runs a command as another account.
	invocation  = regexp.MustCompile(`^\s*(?:\$ |[A-Z_]+=\S+ |sudo (?:-u \S+ )?|man )*icp(\s.*)?$`)
	commandWord = regexp.MustCompile(`^[a-z][a-z-]*$`)
	flagWord    = regexp.MustCompile(`^\[?(--?)([a-z][a-z-]*)`)
)

// notCommands are words of the audit trail that start like a command.
var notCommands = []string{"module says", "module silent", "station revoked", "station enrolled again"}

func commands() *cobra.Command {
	icp := cli.Commands()
	icp.InitDefaultHelpCmd()
	return icp
}

func subcommand(cmd *cobra.Command, name string) *cobra.Command {
	for _, sub := range cmd.Commands() {
		if sub.Name() == name || sub.HasAlias(name) {
			return sub
		}
	}
	return nil
}

// misuse says what is wrong with the first faulty icp command in a line of shell or a synopsis.
func misuse(icp *cobra.Command, line string) error {
	for _, part := range separator.Split(quoted.ReplaceAllString(line, "TEXT"), -1) {
		call := invocation.FindStringSubmatch(part)
		if call == nil {
			continue
		}
		cmd, words := icp, strings.Fields(call[1])
		for ; len(words) > 0 && cmd.HasSubCommands() && commandWord.MatchString(words[0]); words = words[1:] {
			sub := subcommand(cmd, words[0])
			if sub == nil {
				return fmt.Errorf("%s has no command %s", cmd.CommandPath(), words[0])
			}
			cmd = sub
		}
		cmd.InitDefaultHelpFlag() // which also brings in the flags of its parents
		for _, word := range words {
			f := flagWord.FindStringSubmatch(word)
			if f != nil && cmd.Flag(f[2]) == nil && (len(f[2]) > 1 || cmd.Flags().ShorthandLookup(f[2]) == nil) {
				return fmt.Errorf("%s has no flag %s", cmd.CommandPath(), f[1]+f[2])
			}
		}
	}
	return nil
}

func TestEveryCommandAndFlagThatIsNamedExists(t *testing.T) {
	icp := commands()
	for _, p := range readPages(t, examplePages...) {
		check := func(line int, text string) {
			if err := misuse(icp, text); err != nil {
				t.Errorf("%s:%d: %v", p.path, line, err)
			}
		}
		for _, b := range p.blocks {
			for i, line := range b.lines {
				check(b.line+i, line)
			}
		}
		for _, at := range inlineCode.FindAllStringSubmatchIndex(p.prose, -1) {
			code := strings.Join(strings.Fields(p.prose[at[2]:at[3]]), " ")
			if first, _, more := strings.Cut(code, " "); more && subcommand(icp, first) != nil && !slices.Contains(notCommands, code) {
				code = "icp " + code // as in `key rotate`
			}
			check(p.lineAt(at[0]), code)
		}
	}
}

func TestAMisspeltCommandOrFlagIsNoticed(t *testing.T) {
	icp := commands()
	for line, want := range map[string]string{
		"icp usr add NAME":                            "icp has no command usr",
		"sudo -u icp icp key rotated":                 "icp key has no command rotated",
		"export T=$(icp login chief --print)":         "icp login has no flag --print",
		"true && icp check USER PATH [--when TIME]":   "icp check has no flag --when",
		"cat apps.toml | icp apply - -z # no comment": "icp apply has no flag -z",
	} {
		if err := misuse(icp, line); err == nil || err.Error() != want {
			t.Errorf("%s: got %v, want %s", line, err, want)
		}
	}
}
