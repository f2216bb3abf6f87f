// Package manual has only tests. They hold README.md and docs/ to the product.
// They may import any package.
package manual

import (
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

const root = "../../.."

// A page is a Markdown file, divided into prose and fenced blocks.
type page struct {
	path   string // from the root
	prose  string // with blank lines in place of the blocks
	blocks []block
}

type block struct {
	language string
	line     int // of lines[0]
	lines    []string
}

// lineAt returns the number of the line that holds prose[offset].
func (p page) lineAt(offset int) int { return 1 + strings.Count(p.prose[:offset], "\n") }

func readPage(t *testing.T, path string) page {
	t.Helper()
	text, err := os.ReadFile(filepath.Join(root, path))
	if err != nil {
		t.Fatal(err)
	}
	p, lines := page{path: filepath.ToSlash(path)}, strings.Split(strings.ReplaceAll(string(text), "\r\n", "\n"), "\n")
	var open *block
	for i, line := range lines {
		switch language, fence := strings.CutPrefix(strings.TrimSpace(line), "```"); {
		case fence && open == nil:
			open = &block{language: language, line: i + 2}
		case fence:
			p.blocks, open = append(p.blocks, *open), nil
		case open != nil:
			open.lines = append(open.lines, line)
		default:
			continue
		}
		lines[i] = ""
	}
	if open != nil {
		t.Fatalf("%s:%d: the block is never closed", path, open.line)
	}
	p.prose = strings.Join(lines, "\n")
	return p
}

// readPages returns the manual, and whatever further patterns match.
func readPages(t *testing.T, more ...string) (pages []page) {
	t.Helper()
	for _, pattern := range append([]string{"README.md", "docs/*.md"}, more...) {
		paths, _ := filepath.Glob(filepath.Join(root, pattern)) // the patterns are well formed
		if len(paths) == 0 {
			t.Fatalf("there is no %s", pattern)
		}
		for _, path := range paths {
			pages = append(pages, readPage(t, path[len(root)+1:]))
		}
	}
	return pages
}

var (
	examplePages = []string{"examples/README.md", "examples/*/README.md"}

	link       = regexp.MustCompile(`\]\(([^)\s]+)\)`)
	heading    = regexp.MustCompile(`(?m)^#+ (.*)$`)
	notInSlugs = regexp.MustCompile(`[^\pL\pN _-]`)
)

// anchors are those that GitHub gives the headings.
func (p page) anchors() (all []string) {
	for _, h := range heading.FindAllStringSubmatch(p.prose, -1) {
		all = append(all, strings.ReplaceAll(notInSlugs.ReplaceAllString(strings.ToLower(h[1]), ""), " ", "-"))
	}
	return all
}

func TestEveryLinkLeadsSomewhere(t *testing.T) {
	for _, p := range readPages(t, examplePages...) {
		for _, at := range link.FindAllStringSubmatchIndex(p.prose, -1) {
			target, line := p.prose[at[2]:at[3]], p.lineAt(at[0])
			u, err := url.Parse(target)
			if err != nil {
				t.Errorf("%s:%d: %v", p.path, line, err)
				continue
			} else if u.IsAbs() {
				continue
			}
			path := p.path
			if u.Path != "" {
				path = filepath.Join(filepath.Dir(p.path), u.Path)
			}
			if _, err := os.Stat(filepath.Join(root, path)); err != nil {
				t.Errorf("%s:%d: there is no %s", p.path, line, u.Path)
			} else if u.Fragment != "" && !slices.Contains(readPage(t, path).anchors(), u.Fragment) {
				t.Errorf("%s:%d: there is no heading for %s", p.path, line, target)
			}
		}
	}
}

func TestTheReadmeLeadsToEveryPage(t *testing.T) {
	pages := readPages(t)
	for _, p := range pages[1:] {
		if !strings.Contains(pages[0].prose, "]("+p.path+")") {
			t.Errorf("README.md has no link to %s", p.path)
		}
	}
}
