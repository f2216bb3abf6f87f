package menufile

import (
	"slices"
	"strings"
)

// maxScriptDepth limits an expression's nesting, with its variables written out.
const maxScriptDepth = 200

// An expr is a node of a JavaScript expression. Its token is the literal, the
// name, or the operator: "(" for a call of args[0], "." for the member args[1]
// of args[0], "[" for an array and "?" for a conditional.
type expr struct {
	token
	args  []*expr
	depth int
}

func (e *expr) is(kind tokenKind, text string) bool { return e.kind == kind && e.text == text }

// A scope holds variables. Nothing can assign to one twice, so each stands for
// its expression wherever it is used.
type scope map[string]*expr

// A parser stops at its first error, after which it sees only the end token.
type parser struct {
	tokens          []token
	lastLine        int
	globals, locals scope
	nesting         int
	err             error
}

// parseDeclarations adds a GlobalDeclaration's variables to globals.
func parseDeclarations(script string, line int, globals scope) error {
	tokens, err := scan(script, line)
	if err != nil {
		return err
	}
	p := parser{tokens: tokens, locals: globals}
	p.declarations(true)
	p.finish()
	return p.err
}

// parseRule reads any variables of the rule's own, and then one expression.
func parseRule(script string, line int, globals scope) (*expr, error) {
	tokens, err := scan(script, line)
	if err != nil {
		return nil, err
	}
	p := parser{tokens: tokens, globals: globals, locals: scope{}}
	p.declarations(false)
	if p.err == nil && p.tokens[0].kind == endToken {
		return nil, refuse(line, "Write true to let everyone in, or false for nobody.", "there is no condition")
	}
	p.take("return")
	e := p.expression()
	for p.take(";") {
	}
	p.finish()
	return e, p.err
}

func (p *parser) next() token {
	t := p.tokens[0]
	if t.kind != endToken {
		p.tokens, p.lastLine = p.tokens[1:], t.line
	}
	return t
}

func (p *parser) sees(texts ...string) bool {
	return p.tokens[0].kind != stringToken && slices.Contains(texts, p.tokens[0].text)
}

func (p *parser) take(texts ...string) bool {
	found := p.sees(texts...)
	if found {
		p.next()
	}
	return found
}

func (p *parser) expect(sign string) {
	if !p.take(sign) {
		p.unexpected(p.tokens[0])
	}
}

func (p *parser) finish() {
	if p.tokens[0].kind != endToken {
		p.unexpected(p.tokens[0])
	}
}

func (p *parser) fail(err error) {
	if p.err == nil {
		p.err = err
	}
	p.tokens = p.tokens[len(p.tokens)-1:]
}

const vocabulary = "A rule is one condition, made of getProperty, equals, contains, containsOnly, comparisons, &&, || and !."

func (p *parser) unexpected(t token) {
	if t.kind == endToken {
		p.fail(refuse(t.line, "Check its brackets.", "the script ends too soon"))
	}
	p.fail(refuse(t.line, vocabulary, "%s has no translation here", t))
}

// declarations reads variables; bare allows those that lack their "var".
func (p *parser) declarations(bare bool) {
	for {
		for p.take(";") {
		}
		if !p.take("var", "let", "const") && (!bare || len(p.tokens) < 2 || p.tokens[1].text != "=") {
			return
		}
		for more := true; more; more = p.take(",") {
			name := p.next()
			if name.kind != wordToken {
				p.unexpected(name)
			} else if p.variable(name.text) != nil || isBuiltIn(name.text) {
				p.fail(refuse(name.line, "Give the variable another name.", "%s already has a meaning", name))
			}
			p.expect("=")
			p.locals[name.text] = p.expression()
		}
		// As in JavaScript, a new line will do for a semicolon.
		if !p.sees(";") && p.tokens[0].line == p.lastLine {
			p.finish()
		}
	}
}

func isBuiltIn(name string) bool {
	return slices.Contains(strings.Fields("user param time equals contains containsOnly Number parseInt parseFloat true false null undefined"), name)
}

func (p *parser) variable(name string) *expr {
	if e := p.locals[name]; e != nil {
		return e
	}
	return p.globals[name]
}

func (p *parser) node(t token, args ...*expr) *expr {
	e := &expr{token: t, args: args}
	for _, arg := range args {
		e.depth = max(e.depth, arg.depth+1)
	}
	p.checkDepth(e.depth, t.line)
	return e
}

func (p *parser) checkDepth(depth, line int) {
	if depth > maxScriptDepth {
		p.fail(refuse(line, "Put long runs of alternatives in a list, and use contains.", "the script is nested more than %d deep", maxScriptDepth))
	}
}

// enter limits the parser's recursion. Call leave on return.
func (p *parser) enter() (leave func()) {
	p.nesting++
	p.checkDepth(p.nesting, p.tokens[0].line)
	return func() { p.nesting-- }
}

func (p *parser) expression() *expr {
	defer p.enter()()
	e := p.binary(1)
	if !p.sees("?") {
		return e
	}
	mark, then := p.next(), p.expression()
	p.expect(":")
	return p.node(mark, e, then, p.expression())
}

// binding returns how tightly JavaScript binds an operator, or 0.
func binding(t token) int {
	if t.kind != signToken {
		return 0
	}
	switch t.text {
	case "||":
		return 1
	case "&&":
		return 2
	case "==", "!=", "===", "!==":
		return 3
	case "<", "<=", ">", ">=":
		return 4
	}
	return 0
}

func (p *parser) binary(least int) *expr {
	e := p.unary()
	for binding(p.tokens[0]) >= least {
		op := p.next()
		e = p.node(op, e, p.binary(binding(op)+1))
	}
	return e
}

func (p *parser) unary() *expr {
	if p.sees("!", "-") {
		defer p.enter()()
		op := p.next()
		return p.node(op, p.unary())
	}
	e := p.primary()
	for p.sees(".", "(") {
		if op := p.next(); op.text == "(" {
			e = p.node(op, append([]*expr{e}, p.list(")")...)...)
		} else if name := p.next(); name.kind == wordToken {
			e = p.node(op, e, p.node(name))
		} else {
			p.unexpected(name)
		}
	}
	return e
}

func (p *parser) primary() *expr {
	t := p.next()
	switch {
	case t.kind == wordToken && p.variable(t.text) != nil:
		used := *p.variable(t.text)
		used.line = t.line
		return &used
	case t.kind == wordToken && slices.Contains([]string{"if", "for", "while", "switch", "function", "new", "typeof"}, t.text):
		p.unexpected(t)
	case t.kind == signToken && t.text == "(":
		e := p.expression()
		p.expect(")")
		return e
	case t.kind == signToken && t.text == "[":
		return p.node(t, p.list("]")...)
	case t.kind == signToken || t.kind == endToken:
		p.unexpected(t)
	}
	return p.node(t)
}

func (p *parser) list(closing string) []*expr {
	var members []*expr
	for !p.sees(closing) {
		members = append(members, p.expression())
		if !p.take(",") {
			break
		}
	}
	p.expect(closing)
	return members
}
