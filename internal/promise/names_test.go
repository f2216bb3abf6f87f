package promise

import (
	"flag"
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"io/fs"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/icp/icp/internal/cli"
	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/ism/api"
)

var update = flag.Bool("update", false, "add new names to "+promisedFile)

const promisedFile = "testdata/names.txt"

// The keys of apps.toml are the JSON fields of the types in ism/api.
func TestEveryNameThatWasPromisedIsStillThere(t *testing.T) {
	text, err := os.ReadFile(promisedFile)
	if err != nil {
		t.Fatal(err)
	}
	promised := strings.FieldsFunc(string(text), func(r rune) bool { return r == '\n' || r == '\r' })
	present := slices.Concat(goNames(t), commandNames(cli.Commands()), operationNames(), settingNames(t))
	for _, name := range promised {
		if !slices.Contains(present, name) {
			t.Errorf("%s was promised, and is gone or has changed", name)
		}
	}
	added := slices.DeleteFunc(present, func(name string) bool { return slices.Contains(promised, name) })
	if *update {
		all := slices.Compact(slices.Sorted(slices.Values(slices.Concat(promised, added))))
		if err := os.WriteFile(promisedFile, []byte(strings.Join(all, "\n")+"\n"), 0o644); err != nil {
			t.Fatal(err)
		}
	} else if len(added) > 0 {
		t.Errorf("these are new; if they are meant to stay for good, run this test with -update:\n%s", strings.Join(added, "\n"))
	}
}

func commandNames(cmd *cobra.Command) []string {
	if cmd.Hidden {
		return nil
	}
	names := []string{"command " + cmd.CommandPath()}
	cmd.LocalFlags().VisitAll(func(f *pflag.Flag) {
		if f.Name != "help" {
			names = append(names, "command "+cmd.CommandPath()+" --"+f.Name)
		}
	})
	for _, below := range cmd.Commands() {
		names = append(names, commandNames(below)...)
	}
	return names
}

func operationNames() (names []string) {
	for _, d := range api.Declarations() {
		signature := strings.ReplaceAll(d.Request.String()+" "+d.Reply.String(), reflect.TypeFor[api.None]().PkgPath(), "api")
		names = append(names, "route /v1/"+d.Name+" "+signature)
	}
	return names
}

func settingNames(t *testing.T) (names []string) {
	for _, s := range planttest.Do(t, planttest.New(t, "").Admin, api.SettingsGet, api.None{}).Settings {
		names = append(names, "setting "+s.Key)
	}
	return names
}

// goNames lists what the packages that others can import export, on any system.
func goNames(t *testing.T) (names []string) {
	root := os.DirFS(filepath.Join("..", ".."))
	err := fs.WalkDir(root, ".", func(path string, entry fs.DirEntry, err error) error {
		switch name := filepath.Base(path); {
		case err != nil:
			return err
		case entry.IsDir() && (name == "internal" || name == "testdata" || name != "." && name[0] == '.'):
			return fs.SkipDir
		case !strings.HasSuffix(name, ".go") || strings.HasSuffix(name, "_test.go"):
			return nil
		}
		source, err := fs.ReadFile(root, path)
		if err != nil {
			return err
		}
		file, err := parser.ParseFile(token.NewFileSet(), path, source, parser.SkipObjectResolution)
		if err == nil && file.Name.Name != "main" && ast.FileExports(file) {
			for _, name := range exportsOf(file) {
				names = append(names, "go "+file.Name.Name+"."+name)
			}
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	return names
}

func exportsOf(file *ast.File) (names []string) {
	ast.Inspect(file, func(node ast.Node) bool {
		switch n := node.(type) {
		case *ast.FuncDecl:
			receiver, _, _ := strings.Cut(strings.Trim(typesOf(n.Recv), "(*)"), "[")
			if receiver == "" || ast.IsExported(receiver) {
				names = append(names, strings.TrimPrefix(receiver+"."+n.Name.Name, ".")+typesOf(n.Type.Params)+typesOf(n.Type.Results))
			}
		case *ast.ValueSpec:
			for i, name := range n.Names {
				names = append(names, name.Name)
				if i < len(n.Values) {
					if text, ok := n.Values[i].(*ast.BasicLit); ok && text.Kind == token.STRING && n.Type != nil {
						names = append(names, name.Name+" = "+text.Value)
					}
				}
			}
		case *ast.TypeSpec:
			names = append(names, membersOf(n)...)
		default:
			return true
		}
		return false
	})
	return names
}

func membersOf(spec *ast.TypeSpec) []string {
	record, ok := spec.Type.(*ast.StructType)
	if !ok {
		return []string{spec.Name.Name + " " + types.ExprString(spec.Type)}
	}
	names := []string{spec.Name.Name + " struct"}
	for _, field := range record.Fields.List {
		kind := types.ExprString(field.Type)
		if field.Tag != nil {
			key, _, _ := strings.Cut(reflect.StructTag(strings.Trim(field.Tag.Value, "`")).Get("json"), ",")
			kind += " json:" + key
		}
		if field.Names == nil {
			names = append(names, spec.Name.Name+" embeds "+kind)
		}
		for _, name := range field.Names {
			names = append(names, spec.Name.Name+"."+name.Name+" "+kind)
		}
	}
	return names
}

// typesOf leaves out the names of parameters, which are free to change.
func typesOf(list *ast.FieldList) string {
	if list == nil {
		return ""
	}
	var all []string
	for _, field := range list.List {
		all = append(all, slices.Repeat([]string{types.ExprString(field.Type)}, max(len(field.Names), 1))...)
	}
	return "(" + strings.Join(all, ", ") + ")"
}
