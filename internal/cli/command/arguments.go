package command

import (
	"cmp"
	"os"
	"strings"

	"github.com/spf13/pflag"

	"github.com/icp/icp/internal/cli/console"
	"github.com/icp/icp/ism/api"
)

// SplitList reads names separated by commas. It never returns nil.
func SplitList(texts ...string) []string {
	list := []string{}
	for name := range strings.SplitSeq(strings.Join(texts, ","), ",") {
		name = strings.TrimSpace(name)
		if name != "" {
			list = append(list, name)
		}
	}
	return list
}

// KeyValues reads KEY=VALUE words.
func KeyValues(flag string, words []string) (map[string]api.Value, error) {
	values := map[string]api.Value{}
	for _, word := range words {
		key, value, ok := strings.Cut(word, "=")
		key = strings.TrimSpace(key)
		if !ok || key == "" {
			return nil, api.Errorf(api.Invalid, "%s takes KEY=VALUE, not %.64q", flag, word)
		}
		values[key] = api.ParseValue(value)
	}
	return values, nil
}

// CircumstanceFlags declares the flags that say when and where a decision is made.
func CircumstanceFlags(flags *pflag.FlagSet, c *api.Circumstances) {
	flags.StringVar((*string)(&c.At), "at", "", "by today's policy, but at this `time` rather than now")
	flags.StringVar(&c.IP, "ip", "", "from this `address`")
	flags.StringVar(&c.Station, "station", "", "at the station of this `name`")
}

// Locale returns the language that this machine's user reads.
func Locale() string {
	return cmp.Or(os.Getenv("ICP_LOCALE"), os.Getenv("LC_ALL"), os.Getenv("LC_MESSAGES"), os.Getenv("LANG"))
}

// NoteOtherTime says what an answer for another time means, where the answer has no room for it.
func NoteOtherTime(con *console.Console, c api.Circumstances) {
	if c.At != "" {
		con.Say("This is today's policy, with only the clock set to %s. It does not say what held or will hold then.", c.At)
	}
}
