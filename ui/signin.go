package ui

import (
	"context"
	"slices"
	"time"

	"github.com/charmbracelet/x/ansi"

	"github.com/icp/icp/internal/names"
	"github.com/icp/icp/ism/api"
)

// signIn is the screen that nobody sees: at the start, after signing out, and while locked.
type signIn struct {
	*form
	user, password *field
	note           string
	picked         int // the demonstration account, or -1
	formY, listY   int // where the parts were last drawn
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
			return m.login(in.user.trimmed(), in.password.text(), &arrived)
		},
		done: func() { m.admit(arrived) },
	}
	s.stack = []screen{in}
}

// An arrival is all that the first screen after signing in needs.
type arrival struct {
	api.LoginReply
	menu []api.MenuItem
	zone *time.Location
}

// login returns the job of signing in, which continues the user's locked session if it is here.
func (m *model) login(name, password string, into *arrival) job {
	req, locale := api.LoginRequest{Name: name, Password: password, Panel: true}, m.locale
	for _, s := range m.seats {
		if names.Same(s.session.User, name) && s.ended == "" && !s.leaving {
			req.Resume = s.client.Token
		}
	}
	return func(ctx context.Context, c api.Client) (none api.None, err error) {
		if into.LoginReply, err = api.Login.Call(ctx, c, req); err != nil {
			return none, err
		}
		c.Token, into.zone = into.Token, zoneOf(&into.Session)
		if !into.Session.MustChangePassword {
			into.menu, _ = api.Menu.Call(ctx, c, api.MenuRequest{Locale: locale}) // or else the watch brings it
		}
		return none, nil
	}
}

// admit puts the user in front, at the seat that they left if there is one.
// Seats go by the permanent ID, since a name can pass to another person.
func (m *model) admit(a arrival) {
	i := slices.IndexFunc(m.seats, func(s *seat) bool { return s.session.UserID == a.Session.UserID })
	if i < 0 {
		i = len(m.seats)
		m.seats = append(m.seats, m.newSeat())
		m.seats[i].menu = newMenu(m.seats[i])
	}
	s := m.seats[i]
	if s.session.ID != a.Session.ID {
		s.stack, s.status, s.session = []screen{s.menu}, fact{}, api.Session{}
		s.menu.refresh()
	}
	if s.ended != "" {
		s.warn("Your last session here was ended: " + sentence(s.ended))
	}
	s.client.Token, s.ended, s.leaving, s.offline, s.reported = a.Token, "", false, false, time.Now()
	m.front, m.lastInput = s, time.Now()
	m.lobby.stack = []screen{&viewer{}} // lets go of what was typed
	s.follow(a.Session, a.menu, a.zone)
	s.watch()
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
	if height >= 12 {
		lines = slices.Insert(lines, 0, "  "+accent.paint("Integrated Control Panel"))
	}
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
