package process

import (
	"path/filepath"
	"strings"
	"unicode"

	"github.com/icp/icp/ism/api"
)

// percentVariable holds a percent sign. A command line has no escape for one,
// but cmd.exe does not read what it has put in for a variable.
const percentVariable = "ICP_PERCENT"

func isBatch(path string) bool {
	ending := strings.ToLower(filepath.Ext(strings.TrimRight(path, ". ")))
	return ending == ".bat" || ending == ".cmd"
}

// batchLine returns the command line on which cmd.exe runs a batch file, with
// no argument taken for a command, a redirection or a variable.
func batchLine(path string, args []string) (string, error) {
	words := []string{quoteForBatch(path)}
	for i, arg := range args {
		if strings.ContainsAny(arg, "\r\n\x00") {
			return "", api.Errorf(api.Invalid, "argument %d holds a line break, which a batch file cannot be given", i+1).
				WithHint("Pass such text in a file or on standard input.")
		}
		// Plain words stay bare, for scripts that compare %1 as it comes.
		if arg == "" || strings.ContainsFunc(arg, needsQuotes) {
			arg = quoteForBatch(arg)
		}
		words = append(words, arg)
	}
	return `cmd.exe /d /e:on /v:off /s /c "` + strings.Join(words, " ") + `"`, nil
}

func needsQuotes(r rune) bool {
	return !unicode.IsLetter(r) && !unicode.IsDigit(r) && !strings.ContainsRune(`#$*+-./:?@\_`, r)
}

// quoteForBatch doubles a quote, which keeps cmd.exe inside the quotes. It also
// doubles backslashes before one, for the program that the script passes %* to.
func quoteForBatch(word string) string {
	var b strings.Builder
	b.WriteByte('"')
	backslashes := 0
	for _, r := range word {
		switch r {
		case '"':
			b.WriteString(strings.Repeat(`\`, backslashes) + `""`)
		case '%':
			b.WriteString("%" + percentVariable + "%")
		default:
			b.WriteRune(r)
		}
		if backslashes++; r != '\\' {
			backslashes = 0
		}
	}
	return b.String() + strings.Repeat(`\`, backslashes) + `"`
}
