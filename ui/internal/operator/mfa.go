package operator

import (
	"slices"
	"strings"

	"github.com/charmbracelet/x/ansi"

	"github.com/icp/icp/internal/text/qr"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ui/internal/phrase"
	"github.com/icp/icp/ui/internal/task"
	"github.com/icp/icp/ui/internal/widget"
)

const secondFactor = "Second factor"

// CodeForm asks for a code of the second factor that the user has.
func CodeForm(s *widget.Stack, verb, intro string, submit func(code string) task.Job) *widget.Form {
	code := widget.TextField("code", "One-time code", "").Required().WithHelp("The six digits in your authenticator app, or one of your recovery codes.")
	return &widget.Form{
		Stack: s, Name: verb, Verb: verb, Intro: []widget.Block{widget.Paragraph(intro)}, Fields: []*widget.Field{code}, Discardable: true,
		Submit: func() task.Job {
			defer code.Set("")
			if code.Trimmed() == "" {
				return task.Refuse("code", "Fill this in")
			}
			return submit(code.Trimmed())
		},
	}
}

func openSecondFactor(w *Workspace) {
	if !w.Info.SecondFactor {
		w.Open(newEnrolment(w))
		return
	}
	v := w.Show(secondFactor, widget.Heading("You sign in with a one-time code"), widget.Block{},
		widget.Paragraph("Make new recovery codes if yours are used up or somebody may have seen them. The old ones then stop working."), widget.Block{},
		widget.Paragraph("Move to another device while you still have the old one or a recovery code. With neither, an administrator must reset your second factor."))
	v.Keys = []widget.Binding{
		widget.Bind("n", "new recovery codes", func() {
			var codes api.RecoveryCodes
			f := CodeForm(w.Stack, "Make new codes", "First show that it is you.", func(code string) task.Job {
				return task.Into(&codes, task.Call(api.MFARenew, api.OneTimeCode{Code: code}))
			})
			f.Done = func() { w.Replace(v, recoveryCodesViewer(w, codes)) }
			w.Open(f)
		}),
		widget.Bind("m", "move to another device", func() {
			e := newEnrolment(w)
			f := CodeForm(w.Stack, "Go on", "First give a code of the present device. It works until the new one has shown its first.", func(code string) task.Job {
				return task.Into(&e.key, task.Call(api.MFAEnroll, api.OneTimeCode{Code: code}))
			})
			f.Done = func() { w.Replace(v, e) }
			w.Open(f)
		}),
	}
}

// An enrolment shows a new key beside the field for its first code.
type enrolment struct {
	*widget.Form
	workspace *Workspace
	key       api.Enrollment
	asking    bool

	drawn        []string // the QR code, for a screen of height
	height, left int
}

func newEnrolment(w *Workspace) *enrolment {
	e := &enrolment{workspace: w}
	code := widget.TextField("code", "Code", "").Required()
	var codes api.RecoveryCodes
	e.Form = &widget.Form{
		Stack: w.Stack, Name: secondFactor, Verb: "Confirm", Fields: []*widget.Field{code}, Discardable: true,
		Submit: func() task.Job {
			defer code.Set("")
			return task.Into(&codes, task.Call(api.MFAConfirm, api.OneTimeCode{Code: code.Trimmed()}))
		},
		Done: func() {
			w.Replace(e, recoveryCodesViewer(w, codes))
			w.panel.Reload()
		},
	}
	return e
}

// Refresh asks for the key, once.
func (e *enrolment) Refresh() {
	if e.key.Key != "" || e.asking {
		return
	}
	e.asking = true
	widget.Await(e.Stack, task.Call(api.MFAEnroll, api.OneTimeCode{}), func(key api.Enrollment, err error) {
		e.asking, e.key, e.height = false, key, 0
		if err != nil {
			e.Stack.Fail(err)
		}
	})
}

func (e *enrolment) Bindings() []widget.Binding {
	w := e.workspace
	table := []widget.Binding{widget.Bind("ctrl+n", "new key", func() { e.key = api.Enrollment{}; e.Refresh() })}
	if w.Info.SecondFactor {
		table = nil // that would take another code of the old one
	}
	if w.Info.MustEnroll {
		table = append(table, widget.Bind("esc", "sign out", w.panel.AskToSignOut))
	}
	return append(e.Form.Bindings(), table...)
}

func (e *enrolment) Click(x, y int) { e.Form.Click(x-e.left, y) }

func (e *enrolment) View(width, height int) widget.Picture {
	const formWidth = 36
	if e.key.Key == "" {
		return widget.Picture{}
	}
	if height != e.height {
		e.height, e.drawn = height, qr.Lines(e.key.ShortURI, min(height, 21))
	}
	code, how := e.drawn, "Scan this with an authenticator app, or type in the key:"
	if code == nil || ansi.StringWidth(code[0])+formWidth > width {
		code, how = nil, "A larger window shows a QR code. Or type this key into an authenticator app:"
	}
	groups := widget.Map(slices.Collect(slices.Chunk([]rune(e.key.Key), 4)), func(group []rune) string { return string(group) })
	half := len(groups) / 2
	e.Intro = []widget.Block{
		{Style: widget.Warning, Text: phrase.If(e.workspace.Info.MustEnroll, "Your role needs a second factor.")}, widget.Paragraph(how),
		{Style: widget.Strong, Text: strings.Join(groups[:half], " ") + "\n" + strings.Join(groups[half:], " ")}, {},
		widget.Paragraph("Then enter the code it shows."),
	}
	e.left = 0
	if code != nil {
		e.left = ansi.StringWidth(code[0])
	}
	p := e.Form.View(width-e.left, height)
	p.Lines, p.KeepMouse = widget.FitHeight(p.Lines, max(len(p.Lines), len(code))), true
	for i := range p.Lines {
		if i < len(code) {
			p.Lines[i] = qr.WhiteOnBlack + code[i] + qr.Reset + p.Lines[i]
		} else {
			p.Lines[i] = widget.Spaces(e.left) + p.Lines[i]
		}
	}
	if p.Cursor != nil {
		p.Cursor.X += e.left
	}
	return p
}

// recoveryCodesViewer shows the codes this once. No key leaves it without a question.
func recoveryCodesViewer(w *Workspace, codes api.RecoveryCodes) *widget.Viewer {
	v := &widget.Viewer{Stack: w.Stack, Name: secondFactor, QuitQuestion: "Are the recovery codes written down?", Blocks: []widget.Block{
		widget.Heading("Your recovery codes"), {},
		{Text: strings.Join(codes.Codes, "\n"), Style: widget.Strong}, {},
		widget.Paragraph("Each stands in for the app once. Write them down, and keep them away from this station and from your password."),
		{Text: "They are shown only now.", Style: widget.Warning},
	}}
	v.Keys = []widget.Binding{widget.Bind("enter esc", "go on", func() {
		w.Confirm(v.QuitQuestion, widget.ShownOnce, "they are", func() {
			w.Close(v)
			w.openRequired(api.Session{})
		})
	})}
	return v
}
