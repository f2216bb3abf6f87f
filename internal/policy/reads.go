package policy

import (
	"regexp"
	"slices"
	"strings"

	"cel.dev/cel-go/common/ast"
	"cel.dev/cel-go/common/operators"
	"cel.dev/cel-go/common/types"

	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/ism/api"
)

// A Field is a field of one of a rule's variables, such as user.title. An empty
// Name stands for all of them: the rule uses the variable in a way that names none.
type Field struct{ Variable, Name string }

// Reads is what a rule's syntax tree shows of its inputs.
type Reads struct {
	Fields []Field // in the order of the rule's text

	tested   []Field  // with has()
	texts    []string // its string literals
	computes bool     // it takes strings apart, or joins them
}

// ReadsOf returns what a rule of any kind reads. One that does not compile reads nothing, since it never holds.
func ReadsOf(rule string) Reads {
	if rule == "" {
		return Reads{}
	}
	return newRule(rule, api.DataRule).reads()
}

func (r *Rule) findReads() Reads {
	var reads Reads
	program, err := r.program()
	if err != nil {
		return reads
	}
	for _, e := range ast.MatchDescendants(ast.NavigateAST(program.tree), ast.AllMatcher()) {
		switch e.Kind() {
		case ast.IdentKind:
			field := fieldAt(e)
			if slices.Contains(readable(api.DataRule), field.Variable) && !slices.Contains(reads.Fields, field) {
				reads.Fields = append(reads.Fields, field)
			}
			if parent, has := e.Parent(); has && parent.Kind() == ast.SelectKind && parent.AsSelect().IsTestOnly() {
				reads.tested = append(reads.tested, field)
			}
		case ast.LiteralKind:
			if text, isText := e.AsLiteral().(types.String); isText && !isIndex(e) {
				reads.texts = append(reads.texts, string(text))
			}
		case ast.CallKind:
			call := e.AsCall()
			reads.computes = reads.computes || call.IsMemberFunction() || slices.Contains([]string{operators.Add, "matches"}, call.FunctionName())
		}
	}
	return reads
}

// fieldAt returns the field that is taken from an identifier, as in user.title or user["title"].
func fieldAt(ident ast.NavigableExpr) Field {
	variable, name, _ := strings.Cut(strings.TrimPrefix(ident.AsIdent(), "."), ".")
	parent, hasParent := ident.Parent()
	switch {
	case name != "" || !hasParent:
	case parent.Kind() == ast.SelectKind:
		name = parent.AsSelect().FieldName()
	case parent.Kind() == ast.CallKind && parent.AsCall().FunctionName() == operators.Index:
		key, _ := parent.AsCall().Args()[1].AsLiteral().(types.String)
		name = string(key)
	}
	return Field{variable, name}
}

// isIndex reports whether a literal names a field of a variable, as in user["title"].
func isIndex(literal ast.NavigableExpr) bool {
	parent, hasParent := literal.Parent()
	return hasParent && parent.Kind() == ast.CallKind && parent.AsCall().FunctionName() == operators.Index &&
		slices.Contains(readable(api.DataRule), parent.AsCall().Args()[0].AsIdent())
}

// Has reports whether the rule may read the field.
func (r Reads) Has(variable, name string) bool {
	return slices.Contains(r.Fields, Field{variable, name}) || slices.Contains(r.Fields, Field{variable, ""})
}

// NoticesRename reports whether the rule may give another result once a name in that field of user is changed.
// It looks at the texts in the rule, and in the parameters that it reads. Later layers of params override earlier ones.
func (r Reads) NoticesRename(field, from, to string, params ...map[string]api.Value) bool {
	if !r.Has("user", field) {
		return false
	}
	texts := slices.Clone(r.texts)
	for name, value := range native(params...) {
		if r.Has("param", name) {
			texts = appendTexts(texts, value)
		}
	}
	return slices.ContainsFunc(texts, func(text string) bool {
		return names.Same(text, from) || r.computes && fitsOnlyFirst(text, from, to)
	})
}

// appendTexts adds the strings of a decoded JSON value, keys included.
func appendTexts(texts []string, free any) []string {
	switch v := free.(type) {
	case string:
		texts = append(texts, v)
	case []any:
		for _, member := range v {
			texts = appendTexts(texts, member)
		}
	case map[string]any:
		for key, member := range v {
			texts = appendTexts(append(texts, key), member)
		}
	}
	return texts
}

// fitsOnlyFirst reports whether text is a part of the first name, a list that holds it, or a pattern for it,
// and is not the same to the second.
func fitsOnlyFirst(text, first, second string) bool {
	isIn := func(name, list string) bool { return strings.Contains(list, name) }
	for _, fits := range []func(name, text string) bool{strings.Contains, strings.HasPrefix, strings.HasSuffix, isIn} {
		if fits(first, text) && !fits(second, text) || fits(names.Key(first), names.Key(text)) && !fits(names.Key(second), names.Key(text)) {
			return true
		}
	}
	pattern, err := regexp.Compile(text)
	return err == nil && pattern.MatchString(first) && !pattern.MatchString(second)
}
