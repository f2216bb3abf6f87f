package ui

import (
	"slices"
	"strings"

	"github.com/charmbracelet/x/ansi"

	"github.com/icp/icp/internal/text/qr"
	"github.com/icp/icp/ism/api"
)

const secondFactor = "Second factor"

// codeForm asks for a code of the second factor that the user has.
func codeForm(s *seat, verb, intro string, submit func(code string) job) *form {
	code := textField("code", "One-time code", "").needed().explained("The six digits in your authenticator app, or one of your recovery codes.")
	return &form{
		seat: s, name: verb, verb: verb, intro: []fact{paragraph(intro)}, fields: []*field{code}, casual: true,
		submit: func() job {
			defer code.editor.set("")
			if code.trimmed() == "" {
				return refuse("code", "Fill this in")
			}
			return submit(code.trimmed())
		},
	}
}

func openSecondFactor(s *seat) {
	if !s.session.SecondFactor {
		s.open(newEnrolment(s))
		return
	}
	v := s.view(secondFactor, heading("You sign in with a one-time code"), fact{},
		paragraph("Make new recovery codes if yours are used up or somebody may have seen them. The old ones then stop working."), fact{},
		paragraph("Move to another device while you still have the old one or a recovery code. With neither, an administrator must reset your second factor."))
	v.keys = []binding{
		bind("n", "new recovery codes", func() {
			var codes api.RecoveryCodes
			f := codeForm(s, "Make new codes", "First show that it is you.", func(code string) job {
				return keeping(&codes, ask(api.MFARenew, api.OneTimeCode{Code: code}))
			})
			f.done = func() { s.replace(v, recoveryCodesViewer(s, codes)) }
			s.open(f)
		}),
		bind("m", "move to another device", func() {
			e := newEnrolment(s)
			f := codeForm(s, "Go on", "First give a code of the present device. It works until the new one has shown its first.", func(code string) job {
				return keeping(&e.key, ask(api.MFAEnroll, api.OneTimeCode{Code: code}))
			})
			f.done = func() { s.replace(v, e) }
			s.open(f)
		}),
	}
}

// An enrolment shows a new key beside the field for its first code.
type enrolment struct {
	*form
	key    api.Enrollment
	asking bool

	drawn        []string // the QR code, for a screen of height
	height, left int
}

func newEnrolment(s *seat) *enrolment {
	e := &enrolment{}
	code := textField("code", "Code", "").needed()
	var codes api.RecoveryCodes
	e.form = &form{
		seat: s, name: secondFactor, verb: "Confirm", fields: []*field{code}, casual: true,
		submit: func() job {
			defer code.editor.set("")
			return keeping(&codes, ask(api.MFAConfirm, api.OneTimeCode{Code: code.trimmed()}))
		},
		done: func() {
			s.replace(e, recoveryCodesViewer(s, codes))
			s.catchUp()
		},
	}
	return e
}

// refresh asks for the key, once.
func (e *enrolment) refresh() {
	if e.key.Key != "" || e.asking {
		return
	}
	e.asking = true
	await(e.seat, ask(api.MFAEnroll, api.OneTimeCode{}), func(key api.Enrollment, err error) {
		e.asking, e.key, e.height = false, key, 0
		if err != nil {
			e.seat.fail(err)
		}
	})
}

func (e *enrolment) bindings() []binding {
	s := e.seat
	table := []binding{bind("ctrl+n", "new key", func() { e.key = api.Enrollment{}; e.refresh() })}
	if s.session.SecondFactor {
		table = nil // that would take another code of the old one
	}
	if s.session.MustEnroll {
		table = append(table, bind("esc", "sign out", func() { s.askToSignOut(func() {}) }))
	}
	return append(e.form.bindings(), table...)
}

func (e *enrolment) click(x, y int) { e.form.click(x-e.left, y) }

func (e *enrolment) view(width, height int) picture {
	const formWidth = 36
	if e.key.Key == "" {
		return picture{}
	}
	if height != e.height {
		e.height, e.drawn = height, qr.Lines(e.key.ShortURI, min(height, 21))
	}
	code, how := e.drawn, "Scan this with an authenticator app, or type in the key:"
	if code == nil || ansi.StringWidth(code[0])+formWidth > width {
		code, how = nil, "A larger window shows a QR code. Or type this key into an authenticator app:"
	}
	groups := each(slices.Collect(slices.Chunk([]rune(e.key.Key), 4)), func(group []rune) string { return string(group) })
	half := len(groups) / 2
	e.intro = []fact{
		{tone: warning, text: only(e.seat.session.MustEnroll, "Your role needs a second factor.")}, paragraph(how),
		{tone: strong, text: strings.Join(groups[:half], " ") + "\n" + strings.Join(groups[half:], " ")}, {},
		paragraph("Then enter the code it shows."),
	}
	e.left = 0
	if code != nil {
		e.left = ansi.StringWidth(code[0])
	}
	p := e.form.view(width-e.left, height)
	p.lines, p.keepMouse = exactly(p.lines, max(len(p.lines), len(code))), true
	for i := range p.lines {
		if i < len(code) {
			p.lines[i] = qr.WhiteOnBlack + code[i] + qr.Reset + p.lines[i]
		} else {
			p.lines[i] = spaces(e.left) + p.lines[i]
		}
	}
	if p.cursor != nil {
		p.cursor.X += e.left
	}
	return p
}

// recoveryCodesViewer shows the codes this once. No key leaves it without a question.
func recoveryCodesViewer(s *seat, codes api.RecoveryCodes) *viewer {
	v := &viewer{seat: s, name: secondFactor, lastChance: "Are the recovery codes written down?", facts: []fact{
		heading("Your recovery codes"), {},
		{text: strings.Join(codes.Codes, "\n"), tone: strong}, {},
		paragraph("Each stands in for the app once. Write them down, and keep them away from this station and from your password."),
		{text: "They are shown only now.", tone: warning},
	}}
	v.keys = []binding{bind("enter esc", "go on", func() {
		s.confirm(v.lastChance, shownOnce, "they are", func() {
			s.close(v)
			s.demand(api.Session{})
		})
	})}
	return v
}
