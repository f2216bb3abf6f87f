package policy

import (
	"encoding/hex"
	"maps"
	"slices"
	"strings"

	"github.com/icp/icp/internal/policy/placeholder"
	"github.com/icp/icp/internal/text/charset"
	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/ism/api"
)

// Limits on an application's tree.
const (
	MaxFunctions = 100_000
	MaxDepth     = 16 // levels below the application
)

// CheckApp says what is wrong with an application taken by itself. Otherwise
// it leaves it in the form that is stored: names clean, groups that were only
// implied added, and each function sorted under its group.
func CheckApp(app *api.App) *api.Error {
	name, err := names.Plain("application", app.Name)
	if err == nil && names.Same(name, api.BuiltInApp) {
		err = api.NewError(api.Invalid, "policy.app_is_built_in", "the application %s is built in, and cannot be defined or changed", api.BuiltInApp)
	}
	if err != nil {
		return err.At("apps", app.Name)
	}
	app.Name = name
	c := appCheck{validRules: map[ruleText]bool{}}
	app.Mode = api.Mode(strings.ToLower(strings.TrimSpace(string(app.Mode))))
	if !slices.Contains([]api.Mode{"", api.Terminal, api.Window, api.Web}, app.Mode) {
		c.fail(api.NewError(api.Invalid, "policy.mode_not_terminal", "the mode %q is not terminal, window or web", app.Mode), "mode")
	}
	c.algorithm(&app.IdentityAlgorithm)
	c.encoding(app)
	c.titles(app.Titles)
	c.rule(&app.Rule, api.NodeRule)
	c.text(app.Stdin, true, "stdin")
	c.program(&app.Program)
	c.system("linux", app.Linux)
	c.system("windows", app.Windows)
	c.system("darwin", app.Darwin)
	for _, variable := range app.PassEnv {
		c.variable(variable, "pass_env")
	}
	c.functions(app)
	c.at = nil
	c.web(app)
	if c.err != nil {
		return c.err.At("apps", app.Name)
	}
	return nil
}

// appCheck keeps the first fault that it finds.
type appCheck struct {
	err        *api.Error
	at         []string // the table being checked
	validRules map[ruleText]bool
}

func (c *appCheck) fail(err *api.Error, keys ...string) {
	if c.err == nil && err != nil {
		c.err = err.At(keys...).At(c.at...)
	}
}

func (c *appCheck) algorithm(given *api.Algorithm) {
	for _, known := range []api.Algorithm{"", api.EdDSA, api.ES256, api.RS256} {
		if strings.EqualFold(strings.TrimSpace(string(*given)), string(known)) {
			*given = known
			return
		}
	}
	c.fail(api.NewError(api.Invalid, "policy.unknown_algorithm", "the identity_algorithm %.20q is not EdDSA, ES256 or RS256", *given), "identity_algorithm")
}

func (c *appCheck) encoding(app *api.App) {
	app.Encoding = strings.ToLower(strings.TrimSpace(app.Encoding))
	if _, known := charset.OfTerminal(app.Encoding); !known {
		c.fail(api.NewError(api.Invalid, "policy.unknown_encoding", "the encoding %.40q is not known, or suits no terminal", app.Encoding).
			WithHint("Use a name such as gbk, shift_jis, latin-1 or cp437."), "encoding")
	} else if app.Encoding != "" && app.Mode != "" && app.Mode != api.Terminal {
		c.fail(api.NewError(api.Invalid, "policy.encoding_needs_terminal", "only a terminal program has an encoding"), "encoding")
	}
}

func (c *appCheck) system(name string, p *api.Program) {
	if p != nil {
		c.at = []string{name}
		c.program(p)
		c.at = nil
	}
}

func (c *appCheck) program(p *api.Program) {
	c.command(p.Command, p.Env, &p.SHA256)
	c.text(p.Dir, false, "dir")
	for _, name := range slices.Sorted(maps.Keys(p.Paths)) {
		c.fail(CheckFixedPath(p.Paths[name]), "paths", name)
	}
}

func (c *appCheck) command(command []string, env map[string]string, digest *string) {
	if len(command) > 0 && strings.TrimSpace(command[0]) == "" {
		c.fail(api.NewError(api.Invalid, "policy.command_first_word", "the command's first word, the program, is empty"), "command")
	}
	for _, word := range command {
		c.text(word, false, "command")
	}
	for _, variable := range slices.Sorted(maps.Keys(env)) {
		c.variable(variable, "env")
		c.text(env[variable], true, "env", variable)
	}
	*digest = strings.ToLower(strings.TrimSpace(*digest))
	if raw, err := hex.DecodeString(*digest); *digest != "" && (err != nil || len(raw) != 32) {
		c.fail(api.NewError(api.Invalid, "policy.sha256_must_hexadecimal_digits", "sha256 must be 64 hexadecimal digits").
			WithHint("Take it from sha256sum, or from Get-FileHash on Windows."), "sha256")
	}
}

func (c *appCheck) variable(name, key string) {
	if name == "" || strings.ContainsAny(name, "=\x00") {
		c.fail(api.NewError(api.Invalid, "policy.cannot_name_environment_variable", "%q cannot name an environment variable", name), key, name)
	}
}

func (c *appCheck) text(text string, private bool, keys ...string) {
	refs, err := placeholder.Refs(text)
	if err != nil {
		c.fail(api.AsError(err), keys...)
	}
	if keys[0] != "stdin" && strings.ContainsRune(text, 0) {
		c.fail(api.NewError(api.Invalid, "policy.cannot_hold_nul_character", "%s cannot hold a NUL character", keys[0]), keys...)
	}
	for _, ref := range refs {
		if ref.Kind == placeholder.Secret && !private {
			c.fail(api.NewError(api.Invalid, "policy.secret_refused",
				"{{secret:%s}} is refused in %s, which anyone at the workstation can list", ref.Name, keys[0]).
				WithHint("Pass it in env or stdin, or as {{file:%s}}.", ref.Name), keys...)
		}
		if ref.Name != "" {
			_, err := names.Plain("stored value", ref.Name)
			c.fail(err, keys...)
		}
	}
}

func (c *appCheck) titles(titles map[string]string) {
	for _, locale := range slices.Sorted(maps.Keys(titles)) {
		if _, err := parseLocale(locale); err != nil {
			c.fail(api.NewError(api.Invalid, "policy.not_locale_zh", "%q is not a locale such as zh, zh-TW or pt_BR", locale), "titles", locale)
		}
	}
}

func (c *appCheck) rule(text *string, kind api.RuleKind) {
	if strings.TrimSpace(*text) == "" {
		*text = ""
	} else if id := (ruleText{*text, kind}); !c.validRules[id] && c.err == nil {
		_, err := ParseRule(*text, kind)
		c.fail(err)
		c.validRules[id] = true
	}
}

// A branch is a function while the tree is being sorted.
type branch struct {
	api.Function
	declared bool
	children []*branch
}

func (c *appCheck) functions(app *api.App) {
	root := &branch{}
	branches := map[string]*branch{}
	for _, f := range app.Functions {
		c.at = []string{"functions", f.Path}
		c.titles(f.Titles)
		c.rule(&f.Rule, api.NodeRule)
		c.rule(&f.DataRule, api.DataRule)
		c.command(f.Command, f.Env, &f.SHA256)
		for _, word := range f.Args {
			c.text(word, false, "args")
		}
		b := c.descend(root, branches, f.Path)
		if c.err != nil {
			return
		}
		if b.declared {
			c.fail(api.NewError(api.Invalid, "policy.function_defined_twice", "the function %s is defined twice", f.Path))
		}
		b.Function, b.declared = f, true
		b.Path = strings.TrimSpace(f.Path[strings.LastIndexByte(f.Path, '/')+1:])
	}
	c.at = nil
	if len(branches) > MaxFunctions {
		c.fail(api.NewError(api.Invalid, "policy.application_more_than_functions",
			"the application has more than %d functions", MaxFunctions), "functions")
	}
	app.Functions = root.flatten("", nil)
}

// descend returns the branch at path, growing the tree as needed. A branch's
// Path is its own name until the tree is flattened.
func (c *appCheck) descend(b *branch, branches map[string]*branch, path string) *branch {
	if strings.Count(path, "/") >= MaxDepth {
		c.fail(api.NewError(api.Invalid, "policy.functions_nest_more_than_deep", "functions nest more than %d deep", MaxDepth))
		return nil
	}
	var keys []string
	for part := range strings.SplitSeq(path, "/") {
		name, err := names.Plain("function", part)
		c.fail(err)
		keys = append(keys, names.Key(name))
		key := strings.Join(keys, "/")
		if branches[key] == nil {
			branches[key] = &branch{Function: api.Function{Path: name}}
			b.children = append(b.children, branches[key])
		}
		b = branches[key]
	}
	return b
}

func (b *branch) flatten(prefix string, out []api.Function) []api.Function {
	for _, child := range b.children {
		child.Path = prefix + child.Path
		out = child.flatten(child.Path+"/", append(out, child.Function))
	}
	return out
}

// CheckFixedPath says why path cannot be where a stored value appears. The ISM
// may run on another system than the workstation, so both Unix and Windows paths are accepted.
func CheckFixedPath(path string) *api.Error {
	drive := len(path) > 2 && path[1] == ':' && (path[2] == '\\' || path[2] == '/')
	if strings.ContainsRune(path, 0) || !drive && !strings.HasPrefix(path, "/") && !strings.HasPrefix(path, `\\`) {
		return api.NewError(api.Invalid, "policy.fixed_path_not_absolute", "the fixed path %q is not absolute", path)
	}
	return nil
}
