package ui

import (
	"slices"
	"strings"
	"time"

	"github.com/charmbracelet/x/ansi"

	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ui/internal/phrase"
	"github.com/icp/icp/ui/internal/task"
	"github.com/icp/icp/ui/internal/widget"
)

const (
	welcomeRefresh = 30 * time.Second
	// offlineWelcomeRefresh can be short, since the station answers by itself.
	offlineWelcomeRefresh = time.Second

	offlineSignIn = "Offline: the ISM cannot be reached. If you have recently signed in at this station, you can sign in for your essential applications."
	reconnectNote = "The ISM is back. Sign in to it for your whole menu. Your programs keep running."
)

// signIn is the screen while no user is in front: at the start, after signing out, and while locked.
type signIn struct {
	*widget.Form
	session        *userSession
	user, password *widget.Field
	note           string
	noticeCut      bool // the use notice did not fit
	picked         int  // the demonstration account, or -1
	formY, listY   int  // where the parts were last drawn
}

// showSignIn puts a new anonymous session in front. Nothing typed before reaches it.
func (m *model) showSignIn(note string) {
	s := m.newUserSession()
	m.anonymous = s
	m.bringToFront(s)
	m.loop.DropTypeahead()
	in := &signIn{
		user: widget.TextField("name", "User name", "").Required(), password: widget.SecretField("password", "Password").Required(),
		session: s, note: note, picked: -1,
	}
	var result loginResult
	in.Form = &widget.Form{
		Stack: s.Stack, Name: "Sign in", Verb: "Sign in", Fields: []*widget.Field{in.user, in.password}, Discardable: true,
		Submit: func() task.Job {
			defer in.password.Set("")
			in.Focus(in.password)
			return m.login(api.LoginRequest{Name: in.user.Trimmed(), Password: in.password.Text()}, &result)
		},
		Done: func() { m.enterSession(result) },
	}
	s.Reset(in)
	m.refreshWelcome(s)
}

// signingIn returns the sign-in screen, if it is in front, and whether somebody has begun to use it.
func (m *model) signingIn() (_ *signIn, begun bool) {
	in, ok := m.front.Screens()[0].(*signIn)
	return in, ok && (len(m.front.Screens()) > 1 || in.user.Changed() || in.password.Changed())
}

// signingInOffline reports whether the sign-in screen is in front, and the station answers in the ISM's place.
func (m *model) signingInOffline() bool { return m.front == m.anonymous && m.welcome.Offline }

// refreshWelcome reads what the sign-in screen shows, for as long as anonymous is in front.
func (m *model) refreshWelcome(anonymous *userSession) {
	if m.front != anonymous || anonymous.Client.Conn == nil {
		return
	}
	ctx, client := m.loop.Ctx, anonymous.Client
	m.loop.Spawn(func() widget.TaskResult {
		welcome, err := api.Welcome.Call(ctx, client, api.None{})
		return func() {
			m.welcome.Offline = false
			if err == nil { // signing in says what is wrong
				m.welcome = welcome
			}
			again := welcomeRefresh
			if welcome.Offline {
				again = offlineWelcomeRefresh
			}
			m.loop.After(again, func() { m.refreshWelcome(anonymous) })
		}
	})
}

func (in *signIn) Bindings() []widget.Binding {
	table := []widget.Binding{widget.BindQuiet("esc", "start over", func() { in.session.model.showSignIn(in.note) })}
	if accounts := len(in.session.model.accounts); accounts > 0 {
		table = append(table,
			widget.Bind("down", "next account", func() { in.pick((in.picked + 1) % accounts) }),
			widget.Bind("up", "previous account", func() { in.pick((max(in.picked, 0) + accounts - 1) % accounts) }))
	}
	for _, b := range in.Form.Bindings() {
		b.Quiet = b.Keys != "enter"
		table = append(table, b)
	}
	if s := in.session; in.noticeCut {
		table = append(table, widget.Bind("f2", "whole notice", func() { s.Show("Use notice", widget.Paragraph(s.model.welcome.Notice)) }))
	}
	if s := in.session; s.model.welcome.AccountRequests {
		table = append(table, widget.Bind("ctrl+n", "request an account", func() { s.Open(requestForm(s.Session)) }))
	}
	return table
}

func (in *signIn) pick(i int) {
	account := in.session.model.accounts[i]
	in.picked, in.user.Problem, in.password.Problem = i, "", ""
	in.user.Set(account.Name)
	in.password.Set(account.Password)
	in.Focus(in.password)
}

func (in *signIn) Click(x, y int) {
	if i := y - in.listY; i >= 0 && i < len(in.session.model.accounts) {
		in.pick(i)
		return
	}
	in.Form.Click(x, y-in.formY)
}

func (in *signIn) View(width, height int) widget.Picture {
	inner := min(width, 66)
	accounts := in.drawAccounts(inner)
	lines := widget.Indent(2, widget.Warning.Wrap(in.note, inner-2))
	lines = append(lines, widget.Indent(2, widget.Normal.Wrap(in.session.model.leftRunning(), inner-2))...)
	if refusal := in.session.model.welcome.Refusal; refusal != nil {
		lines = append(lines, widget.Indent(2, widget.Bad.Wrap("Nobody can sign in here: "+phrase.Sentence(refusal.Message)+" Tell an administrator.", inner-2))...)
	}
	if height >= 12 {
		lines = slices.Insert(lines, 0, "  "+widget.Accent.Paint("Integrated Control Panel"))
	}
	lines = append(lines, in.drawNotice(inner-2, height-len(lines)-8-len(accounts))...)
	p := in.Form.View(inner, max(height-len(lines), 1))
	top := max(height-len(lines)-8-len(accounts), 0) * 2 / 5
	lines = append(make([]string, top), lines...)
	in.formY = len(lines)
	lines = append(lines, p.Lines...)
	in.listY = len(lines) + 1
	left := (width - inner) / 2
	if p.Cursor != nil {
		p.Cursor.X, p.Cursor.Y = p.Cursor.X+left, p.Cursor.Y+in.formY
	}
	return widget.Picture{Lines: widget.Indent(left, append(lines, accounts...)), Cursor: p.Cursor}
}

// leftRunning says whose programs run behind the sign-in screen.
func (m *model) leftRunning() string {
	var sentences []string
	for _, s := range m.sessions {
		if summary := s.workspace.Summary(); summary != "" && !s.SigningOut {
			sentences = append(sentences, summary)
		}
	}
	return strings.Join(sentences, " ")
}

// drawNotice shows at least its first line, however little room there is.
func (in *signIn) drawNotice(width, room int) []string {
	lines := widget.Normal.Wrap(in.session.model.welcome.Notice, width)
	room = max(room, 1)
	if len(lines) > room {
		lines[room-1] = widget.Fit(lines[room-1], width-2) + " …"
	}
	in.noticeCut = len(lines) > room
	return widget.Indent(2, lines[:min(len(lines), room)])
}

func (in *signIn) drawAccounts(width int) []string {
	accounts := in.session.model.accounts
	if len(accounts) == 0 {
		return nil
	}
	widths := []int{len("Account  "), len("Password  "), 0}
	for _, a := range accounts {
		widths[0] = max(widths[0], ansi.StringWidth(a.Name)+2)
		widths[1] = max(widths[1], ansi.StringWidth(a.Password)+2)
	}
	widths[2] = max(width-2-widths[0]-widths[1], 1)
	lines := []string{"  " + widget.Dim.Paint(widget.DrawCells([]string{"Account", "Password", "Pick one with ↓ and ↑"}, widths))}
	for i, a := range accounts {
		if row := widget.DrawCells([]string{a.Name, a.Password, a.About}, widths); i == in.picked {
			lines = append(lines, widget.Selected.Paint("› "+row))
		} else {
			lines = append(lines, "  "+row)
		}
	}
	return lines
}
