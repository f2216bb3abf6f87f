package programs

import (
	"os"
	"slices"
	"strings"
	"time"

	tea "charm.land/bubbletea/v2"
)

// A recordScreen is the screen that all five programs share: figures or a picture,
// a table of records, and keys that change the selected one.
type recordScreen[Record any] struct {
	title   string
	db      database[Record]
	above   func(records []Record, now time.Time, width, height int) []string
	columns []column // none for no table
	row     func(r Record, now time.Time) []string
	actions []action[Record]

	records        []Record
	now            time.Time
	selected       int
	width, height  int
	withPermission *action[Record]
	typed          []rune
	status         string
}

// An action changes the records and says what it did, or says why it cannot.
type action[Record any] struct {
	key, label string
	prompt     string // if it needs text typed first
	do         func(c *change[Record]) (string, error)
}

// A change is an action's view of the database, read afresh.
type change[Record any] struct {
	records []Record
	record  *Record // the selected one
	typed   string
	user    string
	now     time.Time
	reload  func() error // for an action that has waited
}

func (d *recordScreen[Record]) run() (err error) {
	if d.records, err = d.db.load(); err != nil {
		return err
	}
	d.now = time.Now()
	// Where standard input brought the password, Bubble Tea opens the terminal itself.
	_, err = tea.NewProgram(d).Run()
	return err
}

type tick time.Time

func (d *recordScreen[Record]) Init() tea.Cmd {
	return tea.Every(time.Second, func(t time.Time) tea.Msg { return tick(t) })
}

func (d *recordScreen[Record]) Update(msg tea.Msg) (tea.Model, tea.Cmd) {
	switch msg := msg.(type) {
	case tea.WindowSizeMsg:
		d.width, d.height = msg.Width, msg.Height
	case tick:
		d.now = time.Time(msg)
		if records, err := d.db.load(); err == nil {
			d.records = records
		} else {
			d.status = bad("✗ " + err.Error())
		}
		return d, d.Init()
	case tea.PasteMsg:
		d.write(strings.Join(strings.Fields(msg.Content), " "))
	case tea.KeyPressMsg:
		switch key := msg.String(); {
		case key == "ctrl+c", d.withPermission == nil && (key == "q" || key == "esc"):
			return d, tea.Quit
		case d.withPermission != nil:
			d.answer(msg)
		default:
			d.press(key)
		}
	}
	return d, nil
}

func (d *recordScreen[Record]) press(key string) {
	d.status = ""
	switch i := slices.IndexFunc(d.actions, func(a action[Record]) bool { return a.key == key }); {
	case key == "up" || key == "k":
		d.selected = max(d.selected-1, 0)
	case key == "down" || key == "j":
		d.selected = min(d.selected+1, len(d.records)-1)
	case i >= 0 && d.actions[i].prompt != "":
		d.withPermission, d.typed = &d.actions[i], nil
	case i >= 0:
		d.perform(d.actions[i])
	}
}

func (d *recordScreen[Record]) answer(key tea.KeyPressMsg) {
	switch key.String() {
	case "enter":
		d.perform(*d.withPermission)
		d.withPermission = nil
	case "esc":
		d.withPermission = nil
	case "backspace":
		d.typed = d.typed[:max(len(d.typed)-1, 0)]
	default:
		d.write(key.Text)
	}
}

func (d *recordScreen[Record]) write(text string) {
	const longest = 50
	d.typed = append(d.typed, []rune(text)...)
	d.typed = d.typed[:min(len(d.typed), longest)]
}

func (d *recordScreen[Record]) perform(a action[Record]) {
	c := change[Record]{typed: strings.TrimSpace(string(d.typed)), user: os.Getenv("ICP_USER"), now: time.Now()}
	c.reload = func() (err error) {
		if c.records, err = d.db.load(); err == nil {
			c.record = &c.records[d.selected] // records are never removed
		}
		return err
	}
	var done string
	err := c.reload()
	if err == nil {
		done, err = a.do(&c)
	}
	if err == nil {
		err = d.db.save(c.records)
	}
	if err != nil {
		d.status = bad("✗ " + err.Error())
		return
	}
	if len(c.records) > len(d.records) {
		d.selected = len(c.records) - 1
	}
	d.records, d.now, d.status = c.records, c.now, good("✓ "+done)
}
