package policy

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"sync"

	"cel.dev/cel-go/cel"
	"cel.dev/cel-go/common/ast"
	"cel.dev/cel-go/common/types"
	"cel.dev/cel-go/common/types/ref"
	"cel.dev/cel-go/ext"

	"github.com/icp/icp/ism/api"
)

// Limits on a rule.
const (
	MaxRuleLength = 8192   // characters
	MaxRuleCost   = 50_000 // CEL's units: about one for each step or list member
)

// A Rule is a CEL expression, compiled when first needed.
type Rule struct {
	text    string
	program func() (*program, *api.Error)
	reads   func() Reads
}

type program struct {
	cel.Program
	tree *ast.AST
}

type ruleText struct {
	text string
	kind api.RuleKind
}

func newRule(text string, kind api.RuleKind) *Rule {
	r := &Rule{text: text, program: sync.OnceValues(func() (*program, *api.Error) { return compile(text, kind) })}
	r.reads = sync.OnceValue(r.findReads)
	return r
}

// rule returns nil for no text.
func (c *compiled) rule(text string, kind api.RuleKind) *Rule {
	if text == "" {
		return nil
	}
	id := ruleText{text, kind}
	if c.rules[id] == nil {
		c.rules[id] = newRule(text, kind)
	}
	return c.rules[id]
}

// ParseRule checks a rule. Its error gives the position of the fault.
func ParseRule(text string, kind api.RuleKind) (*Rule, *api.Error) {
	r := newRule(text, kind)
	if _, err := r.program(); err != nil {
		return nil, err.At(string(kind))
	}
	return r, nil
}

func (r *Rule) eval(in *inputs) (bool, error) {
	program, fault := r.program()
	if fault != nil {
		return false, fault
	}
	out, _, err := program.Eval(in)
	if err != nil {
		return false, err
	}
	holds, ok := out.Value().(bool)
	if !ok {
		return false, errors.New("its result is neither true nor false")
	}
	return holds, nil
}

func (r *Rule) decide(in *inputs, what string) api.Decision {
	holds, err := r.eval(in)
	return r.explain(what, holds, err)
}

// explain words a result of eval. What is the reader's name for the rule.
func (r *Rule) explain(what string, holds bool, err error) api.Decision {
	verdict := "does not hold"
	if holds {
		verdict = "holds"
	} else if err != nil {
		verdict = fmt.Sprintf("cannot be evaluated (%v)", err)
	}
	return api.Decision{Allow: holds, Reasons: []string{what + " " + verdict + ": " + strings.Join(strings.Fields(r.text), " ")}}
}

var environment = sync.OnceValues(func() (*cel.Env, error) {
	record := cel.MapType(cel.StringType, cel.DynType)
	options := []cel.EnvOption{
		ext.Strings(),
		cel.CrossTypeNumericComparisons(true),
		cel.ASTValidators(cel.ValidateRegexLiterals(), cel.ValidateDurationLiterals(), cel.ValidateTimestampLiterals()),
		cel.ParserExpressionSizeLimit(MaxRuleLength),
		cel.Function("in_network", cel.Overload("in_network", []*cel.Type{cel.StringType, cel.StringType}, cel.BoolType,
			cel.BinaryBinding(inNetwork))),
		// Fields of a known type, so that time.hour == "8" is refused when applied.
		cel.Variable("time.day", cel.StringType), cel.Variable("time.date", cel.StringType),
		cel.Variable("time.hour", cel.IntType), cel.Variable("time.minute", cel.IntType),
		cel.Variable("station.name", cel.StringType), cel.Variable("station.ip", cel.StringType),
	}
	for _, name := range readable(api.DataRule) {
		options = append(options, cel.Variable(name, record))
	}
	return cel.NewEnv(options...)
})

// readable lists the variables of a kind of rule. An auto rule reads neither
// clock nor station, so who holds a role changes only by an edit, and every
// edit is checked against the separations.
func readable(kind api.RuleKind) []string {
	switch kind {
	case api.AutoRule:
		return []string{"user", "param"}
	case api.DataRule:
		return []string{"user", "station", "time", "param", "form", "data"}
	}
	return []string{"user", "station", "time", "param"}
}

func compile(text string, kind api.RuleKind) (*program, *api.Error) {
	env, err := environment()
	if err != nil {
		return nil, api.AsError(err)
	}
	checked, issues := env.Compile(text)
	if issues.Err() != nil {
		first := issues.Errors()[0]
		return nil, ruleError(text, first.Location.Line(), first.Location.Column(), inPlainWords(first.Message))
	}
	if result := checked.OutputType(); result != cel.BoolType && result != cel.DynType {
		return nil, api.NewError(api.Invalid, "policy.rule_gives", "the rule gives a %s, not true or false", result)
	}
	tree := checked.NativeRep()
	for _, e := range ast.MatchDescendants(ast.NavigateAST(tree), ast.AllMatcher()) {
		if cause := findMistake(e, kind); cause != "" {
			at := tree.SourceInfo().GetStartLocation(e.ID())
			return nil, ruleError(text, at.Line(), at.Column(), cause)
		}
	}
	planned, err := env.Program(checked, cel.CostLimit(MaxRuleCost))
	if err != nil {
		return nil, api.NewError(api.Invalid, "policy.rule_cannot_used", "the rule cannot be used: %v", err)
	}
	return &program{planned, tree}, nil
}

// findMistake finds what CEL's types allow but can never work.
func findMistake(e ast.Expr, kind api.RuleKind) string {
	switch e.Kind() {
	case ast.IdentKind:
		name, _, _ := strings.Cut(e.AsIdent(), ".")
		if allowed := readable(kind); slices.Contains(readable(api.DataRule), name) && !slices.Contains(allowed, name) {
			return fmt.Sprintf("%q cannot read %s, only %s", kind, name, strings.Join(allowed, ", "))
		}
	case ast.SelectKind:
		switch of, field := e.AsSelect().Operand().AsIdent(), e.AsSelect().FieldName(); {
		case of == "time" && !slices.Contains([]string{"day", "hour", "minute", "date"}, field):
			return fmt.Sprintf("time has day, hour, minute and date, but no %s", field)
		case of == "station" && field != "name" && field != "ip":
			return fmt.Sprintf("station has name and ip, but no %s", field)
		case of == "user" && field == "roles" && kind == api.AutoRule:
			return "an auto rule cannot read user.roles; let that role inherit this one instead"
		}
	case ast.CallKind:
		switch call := e.AsCall(); call.FunctionName() {
		case "replace", "join", "format": // CEL counts their cost only once the memory is taken
			return call.FunctionName() + " is not available in a rule"
		case "in_network":
			if network, literal := call.Args()[1].AsLiteral().(types.String); literal {
				if _, err := netip.ParsePrefix(string(network)); err != nil {
					return fmt.Sprintf("%q is not a network such as \"10.1.0.0/16\"", string(network))
				}
			}
		}
	}
	return ""
}

// inPlainWords rewrites a message of CEL's parser without its terms, such as token and container.
func inPlainWords(message string) string {
	message, _, _ = strings.Cut(strings.TrimSuffix(message, " (in container '')"), " expecting {")
	message = strings.TrimPrefix(message, "Syntax error: ")
	switch {
	case strings.Contains(message, "'<EOF>'") && !strings.HasPrefix(message, "missing"):
		return "it ends too soon"
	case strings.HasPrefix(message, "token recognition error at: '= "):
		return "a comparison is written =="
	}
	return strings.NewReplacer(
		"mismatched input", "unexpected", "extraneous input", "unexpected", "no viable alternative at input", "unexpected",
		"token recognition error at:", "unexpected", " expecting <EOF>", "", "'<EOF>'", "the end",
	).Replace(message)
}

// ruleError takes CEL's position, whose lines count from 1 and columns from 0.
func ruleError(text string, line, column int, cause string) *api.Error {
	switch {
	case line < 1:
		return api.NewError(api.Invalid, "policy.rule_wrong", "the rule is wrong: %s", cause)
	case strings.Contains(text, "\n"):
		return api.NewError(api.Invalid, "policy.rule_wrong_line", "the rule is wrong at its line %d, column %d: %s", line, column+1, cause)
	}
	return api.NewError(api.Invalid, "policy.rule_wrong_column", "the rule is wrong at column %d: %s", column+1, cause)
}

func inNetwork(ip, network ref.Val) ref.Val {
	address, err := netip.ParseAddr(string(ip.(types.String)))
	if err != nil {
		return types.NewErr("%q is not an IP address", ip)
	}
	prefix, err := netip.ParsePrefix(string(network.(types.String)))
	if err != nil {
		return types.NewErr("%q is not a network", network)
	}
	return types.Bool(prefix.Contains(address.Unmap().WithZone("")))
}
