package ui

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/text/encoding/charmap"
)

func TestAConsoleCanDrawEveryGlyphOfThePanel(t *testing.T) {
	t.Parallel()
	const inPlaceOfControls, onlyTyped = "•←↑→↓►▼", "，、"
	files, _ := filepath.Glob("*.go")
	for _, file := range files {
		source, err := os.ReadFile(file)
		if err != nil {
			t.Fatal(err)
		}
		for _, r := range toCodePage437.Replace(only(!strings.HasSuffix(file, "_test.go"), string(source))) {
			if _, ok := charmap.CodePage437.EncodeRune(r); !ok && !strings.ContainsRune(inPlaceOfControls+onlyTyped, r) {
				t.Errorf("%s has %q, which toCodePage437 must replace", file, r)
			}
		}
	}
}
