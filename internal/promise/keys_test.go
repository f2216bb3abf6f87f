package promise

import (
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
)

// keyedFolders hold the code whose errors reach a front end. The front ends and their file readers word their own.
var keyedFolders = []string{"ism", "launcher", "internal/client", "internal/formats/audit", "internal/home", "internal/outbound",
	"internal/policy", "internal/server", "internal/sys", "internal/text", "internal/wire"}

var (
	keyForm = regexp.MustCompile(`^[a-z]+\.[a-z0-9_]+$`)
	verb    = regexp.MustCompile(`%[-+#.0-9]*[a-zA-Z]`)
	// These functions take a key and then a format.
	takesKey = regexp.MustCompile(`^(Say|NewError|Damaged|denied|[eE]rr[A-Z]\w*)$`)
)

// testdata/keys.txt lists every key with its English. The English may be improved, but a key
// keeps its meaning and its arguments. A key that is no longer used stays listed, so that it is not used again.
func TestMessageKeysStay(t *testing.T) {
	const file = "testdata/keys.txt"
	text, err := os.ReadFile(file)
	if err != nil {
		t.Fatal(err)
	}
	pinned := map[string]string{}
	for line := range strings.Lines(string(text)) {
		key, format, _ := strings.Cut(strings.TrimSpace(line), " ")
		if pinned[key], err = strconv.Unquote(format); err != nil {
			t.Fatalf("%s: %q: %v", file, line, err)
		}
	}
	for key, format := range messagesInSource(t) {
		was, known := pinned[key]
		switch {
		case known && len(verb.FindAllString(was, -1)) != len(verb.FindAllString(format, -1)):
			t.Errorf("%s had other arguments, in %q: give %q a new key", key, was, format)
			continue
		case was != format && !*update:
			t.Errorf("%s is new or reworded: run go test ./internal/promise -update", key)
		}
		pinned[key] = format
	}
	if *update {
		var out strings.Builder
		for _, key := range slices.Sorted(maps.Keys(pinned)) {
			fmt.Fprintf(&out, "%s %q\n", key, pinned[key])
		}
		if err := os.WriteFile(file, []byte(out.String()), 0o644); err != nil {
			t.Fatal(err)
		}
	}
}

// messagesInSource returns the formats by key. It fails the test for an error without a key, and for a key with two formats.
func messagesInSource(t *testing.T) map[string]string {
	found, files := map[string]string{}, token.NewFileSet()
	add := func(at ast.Node, key, format string) {
		if other, twice := found[key]; twice && other != format {
			t.Errorf("%s: the key %s is also that of %q", files.Position(at.Pos()), key, other)
		}
		found[key] = format
	}
	visit := func(n ast.Node) bool {
		call, isCall := n.(*ast.CallExpr)
		if !isCall {
			return true
		}
		switch on, name := calleeOf(call); {
		case name == "Errorf" && fmt.Sprint(on) == "api":
			t.Errorf("%s: use api.NewError, which takes a key", files.Position(call.Pos()))
		case name == "WithHint":
			if key, hint := keyBefore(on), literal(call.Args[0]); key != "" && hint != "" {
				add(call, key+".hint", hint)
			} else {
				t.Errorf("%s: WithHint must follow api.NewError directly, with a literal hint: use Advise", files.Position(call.Pos()))
			}
		default:
			if key, format := messageOf(call); key != "" {
				add(call, key, format)
			}
		}
		return true
	}
	for _, folder := range keyedFolders {
		err := filepath.WalkDir(filepath.Join("..", "..", folder), func(path string, _ fs.DirEntry, err error) error {
			if err != nil || !strings.HasSuffix(path, ".go") || strings.HasSuffix(path, "_test.go") {
				return err
			}
			file, err := parser.ParseFile(files, path, nil, parser.SkipObjectResolution)
			if err == nil {
				ast.Inspect(file, visit)
			}
			return err
		})
		if err != nil {
			t.Fatal(err)
		}
	}
	return found
}

func calleeOf(call *ast.CallExpr) (on ast.Expr, name string) {
	if selector, ok := call.Fun.(*ast.SelectorExpr); ok {
		return selector.X, selector.Sel.Name
	}
	return nil, fmt.Sprint(call.Fun)
}

// messageOf returns an empty key unless call gives a key and a format.
func messageOf(call *ast.CallExpr) (key, format string) {
	if _, name := calleeOf(call); !takesKey.MatchString(name) {
		return "", ""
	}
	for i := range len(call.Args) - 1 {
		key = literal(call.Args[i])
		if keyForm.MatchString(key) {
			return key, literal(call.Args[i+1])
		}
	}
	return "", ""
}

// keyBefore returns the key of the error that an expression makes, looking past calls of At.
func keyBefore(e ast.Expr) string {
	call, ok := e.(*ast.CallExpr)
	if !ok {
		return ""
	}
	if on, name := calleeOf(call); name == "At" {
		return keyBefore(on)
	}
	key, _ := messageOf(call)
	return key
}

// literal returns the value of a string literal, or of a sum of them. It returns "" for anything else.
func literal(e ast.Expr) string {
	switch e := e.(type) {
	case *ast.BasicLit:
		text, _ := strconv.Unquote(e.Value)
		return text
	case *ast.BinaryExpr:
		if left, right := literal(e.X), literal(e.Y); left != "" && right != "" {
			return left + right
		}
	}
	return ""
}
