package ui

import (
	"slices"
	"time"

	"github.com/charmbracelet/x/ansi"

	"github.com/icp/icp/ism/api"
)

const (
	welcomeRefresh = 30 * time.Second
	// offlineWelcomeRefresh can be short, since the station answers by itself.
	offlineWelcomeRefresh = time.Second

	offlineSignIn = "Offline: the ISM cannot be reached. If you have recently signed in at this station, you can sign in for your essential applications."
	reconnectNote = "The ISM is back. Sign in to it for your whole menu. Your programs keep running."
)

// signIn is the screen that nobody sees: at the start, after signing out, and while locked.
type signIn struct {
	*form
	user, password *field
	note           string
	noticeCut      bool // the use notice did not fit
	picked         int  // the demonstration account, or -1
	formY, listY   int  // where the parts were last drawn
}

// showSignIn puts a fresh lobby in front. Nothing typed before reaches it.
func (m *model) showSignIn(note string) {
	s := m.newSeat()
	m.lobby, m.front, m.typeahead = s, s, nil
	in := &signIn{
		user: textField("name", "User name", "").needed(), password: secretField("password", "Password").needed(),
		note: note, picked: -1,
	}
	var arrived arrival
	in.form = &form{
		seat: s, name: "Sign in", verb: "Sign in", fields: []*field{in.user, in.password}, casual: true,
		submit: func() job {
			defer in.password.editor.set("")
			in.focus(in.password)
			return m.login(api.LoginRequest{Name: in.user.trimmed(), Password: in.password.text()}, &arrived)
		},
		done: func() { m.admit(arrived) },
	}
	s.stack = []screen{in}
	m.keepWelcome(s)
}

// signingIn returns the sign-in screen, if it is in front, and whether somebody has begun to use it.
func (m *model) signingIn() (_ *signIn, begun bool) {
	in, ok := m.front.stack[0].(*signIn)
	return in, ok && (len(m.front.stack) > 1 || in.user.changed() || in.password.changed())
}

// keepWelcome reads what the sign-in screen shows, for as long as lobby is in front.
func (m *model) keepWelcome(lobby *seat) {
	if m.front != lobby || lobby.client.Conn == nil {
		return
	}
	ctx, client := m.ctx, lobby.client
	m.spawn(func() sequel {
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
			m.after(again, func() { m.keepWelcome(lobby) })
		}
	})
}

func (in *signIn) bindings() []binding {
	table := []binding{quietly("esc", "start over", func() { in.seat.panel.showSignIn(in.note) })}
	if accounts := len(in.seat.panel.accounts); accounts > 0 {
		table = append(table,
			bind("down", "next account", func() { in.pick((in.picked + 1) % accounts) }),
			bind("up", "previous account", func() { in.pick((max(in.picked, 0) + accounts - 1) % accounts) }))
	}
	for _, b := range in.form.bindings() {
		b.quiet = b.keys != "enter"
		table = append(table, b)
	}
	if s := in.seat; in.noticeCut {
		table = append(table, bind("f2", "whole notice", func() { s.view("Use notice", paragraph(s.panel.welcome.Notice)) }))
	}
	if s := in.seat; s.panel.welcome.AccountRequests {
		table = append(table, bind("ctrl+n", "request an account", func() { s.open(requestForm(s)) }))
	}
	return table
}

func (in *signIn) pick(i int) {
	account := in.seat.panel.accounts[i]
	in.picked, in.user.problem, in.password.problem = i, "", ""
	in.user.editor.set(account.Name)
	in.password.editor.set(account.Password)
	in.focus(in.password)
}

func (in *signIn) click(x, y int) {
	if i := y - in.listY; i >= 0 && i < len(in.seat.panel.accounts) {
		in.pick(i)
		return
	}
	in.form.click(x, y-in.formY)
}

func (in *signIn) view(width, height int) picture {
	inner := min(width, 66)
	accounts := in.drawAccounts(inner)
	lines := indent(2, warning.wrap(in.note, inner-2))
	if refusal := in.seat.panel.welcome.Refusal; refusal != nil {
		lines = append(lines, indent(2, bad.wrap("Nobody can sign in here: "+sentence(refusal.Message)+" Tell an administrator.", inner-2))...)
	}
	if height >= 12 {
		lines = slices.Insert(lines, 0, "  "+accent.paint("Integrated Control Panel"))
	}
	lines = append(lines, in.drawNotice(inner-2, height-len(lines)-8-len(accounts))...)
	p := in.form.view(inner, max(height-len(lines), 1))
	top := max(height-len(lines)-8-len(accounts), 0) * 2 / 5
	lines = append(make([]string, top), lines...)
	in.formY = len(lines)
	lines = append(lines, p.lines...)
	in.listY = len(lines) + 1
	left := (width - inner) / 2
	if p.cursor != nil {
		p.cursor.X, p.cursor.Y = p.cursor.X+left, p.cursor.Y+in.formY
	}
	return picture{lines: indent(left, append(lines, accounts...)), cursor: p.cursor}
}

// drawNotice shows at least its first line, however little room there is.
func (in *signIn) drawNotice(width, room int) []string {
	lines := normal.wrap(in.seat.panel.welcome.Notice, width)
	room = max(room, 1)
	if len(lines) > room {
		lines[room-1] = fit(lines[room-1], width-2) + " …"
	}
	in.noticeCut = len(lines) > room
	return indent(2, lines[:min(len(lines), room)])
}

func (in *signIn) drawAccounts(width int) []string {
	accounts := in.seat.panel.accounts
	if len(accounts) == 0 {
		return nil
	}
	widths := []int{len("Account  "), len("Password  "), 0}
	for _, a := range accounts {
		widths[0] = max(widths[0], ansi.StringWidth(a.Name)+2)
		widths[1] = max(widths[1], ansi.StringWidth(a.Password)+2)
	}
	widths[2] = max(width-2-widths[0]-widths[1], 1)
	lines := []string{"  " + dim.paint(drawCells([]string{"Account", "Password", "Pick one with ↓ and ↑"}, widths))}
	for i, a := range accounts {
		if row := drawCells([]string{a.Name, a.Password, a.About}, widths); i == in.picked {
			lines = append(lines, selected.paint("› "+row))
		} else {
			lines = append(lines, "  "+row)
		}
	}
	return lines
}
