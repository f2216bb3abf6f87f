package ui

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/text/encoding/charmap"

	"github.com/icp/icp/ui/internal/phrase"
)

func TestAConsoleCanDrawEveryGlyphOfThePanel(t *testing.T) {
	t.Parallel()
	const inPlaceOfControls, onlyTyped = "•←↑→↓►▼", "，、"
	own, _ := filepath.Glob("*.go")
	screens, _ := filepath.Glob("internal/*/*.go")
	for _, file := range append(own, screens...) {
		source, err := os.ReadFile(file)
		if err != nil {
			t.Fatal(err)
		}
		for _, r := range toCodePage437.Replace(phrase.If(!strings.HasSuffix(file, "_test.go"), string(source))) {
			if _, ok := charmap.CodePage437.EncodeRune(r); !ok && !strings.ContainsRune(inPlaceOfControls+onlyTyped, r) {
				t.Errorf("%s has %q, which toCodePage437 must replace", file, r)
			}
		}
	}
}
