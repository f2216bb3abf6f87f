package process

import (
	"path/filepath"
	"strings"
	"unicode"

	"github.com/icp/icp/ism/api"
)

func isBatch(path string) bool {
	ending := strings.ToLower(filepath.Ext(strings.TrimRight(path, ". ")))
	return ending == ".bat" || ending == ".cmd"
}

// batchLine returns the command line on which cmd.exe runs a batch file, with
// no argument taken for a command, a redirection or a variable. It refuses
// what no quoting keeps intact through both cmd.exe and the program that the
// script passes it on to.
func batchLine(path string, args []string) (string, error) {
	words := append([]string{path}, args...)
	for i, word := range words {
		if at := strings.IndexAny(word, "\"%\r\n\x00"); at >= 0 {
			return "", api.NewError(api.Invalid, "launcher.batch_file_cannot_safely_given",
				"a batch file cannot safely be given %.80q, because of the %q", word, word[at]).
				WithHint("Pass such text in a variable or a file, or launch the .exe itself.")
		}
		// Plain words stay bare, for scripts that compare %1 as it comes.
		if i == 0 || word == "" || strings.ContainsFunc(word, needsQuotes) {
			// Final backslashes are doubled, or that program would take the quote for text.
			words[i] = `"` + word + word[len(strings.TrimRight(word, `\`)):] + `"`
		}
	}
	return `cmd.exe /d /e:on /v:off /s /c "` + strings.Join(words, " ") + `"`, nil
}

func needsQuotes(r rune) bool {
	return !unicode.IsLetter(r) && !unicode.IsDigit(r) && !strings.ContainsRune(`#$*+-./:?@\_`, r)
}

// checkBatchFolder refuses a network path, in whose place cmd.exe would quietly use the Windows folder.
func checkBatchFolder(dir string) error {
	if dir = filepath.Clean(dir); len(filepath.VolumeName(dir)) <= len("C:") {
		return nil
	}
	return api.NewError(api.Invalid, "launcher.batch_file_on_network_path", "a batch file cannot start in the network folder %s", dir).
		WithHint("Set dir to a folder with a drive letter, or leave it out and begin the file with pushd.")
}
