package programs

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"strconv"
	"time"

	"github.com/icp/icp/internal/text/plain"
	"github.com/icp/icp/sdk"
)

// A stage is how far a worksheet has come: one person applies, another signs,
// and only then is the work permitted to start.
type stage string

const (
	applied   stage = "applied"
	signed    stage = "signed"
	permitted stage = "permitted"
	withdrawn stage = "withdrawn"
)

type permit struct {
	Number, Work      string
	Department        string
	Applicant, Signer string
	Stage             stage
	Signature         string // of digest
}

func permitDatabase(dir, password string) database[permit] {
	return newDatabase[permit](dir, "worksheet.db", password)
}

func firstPermits() []permit {
	return []permit{
		{"W-101", "Replace guide bearing, unit 4", "Operations", "fitter", "", applied, ""},
		{"W-102", "Clear the intake screens", "Operations", "operator", "lead1", signed, ""},
		{"W-103", "Test spillway gate 2", "Operations", "operator", "lead1", permitted, ""},
		{"W-104", "Paint the penstock", "Civil", "painter", "", applied, ""},
	}
}

// worksheets takes its password from the environment, and offers only the
// step that it was started for: worksheet apply|sign|permit|cancel. Who may
// take a step on which worksheet is not decided here, but in apps.toml.
func worksheets(args []string) error {
	password, err := environmentPassword()
	if err != nil {
		return err
	}
	d := recordScreen[permit]{
		title: "Worksheets",
		db:    permitDatabase(".", password),
		above: func(permits []permit, _ time.Time, width, _ int) []string {
			at := func(s stage) string { return strconv.Itoa(count(permits, func(p permit) bool { return p.Stage == s })) }
			return cards(width, figure{"Waiting for signature", at(applied)}, figure{"Waiting for permit", at(signed)}, figure{"Work under way", at(permitted)})
		},
		columns: []column{{"Sheet", 5, false}, {"Work", 0, false}, {"Department", 10, false}, {"Applicant", 9, false}, {"Signed by", 9, false}, {"Stage", 11, false}},
		row: func(p permit, _ time.Time) []string {
			marks := map[stage]string{applied: warn("○ applied"), signed: accent("◐ signed"), permitted: good("● permitted"), withdrawn: faint("✗ withdrawn")}
			return []string{p.Number, plain.Line(p.Work), plain.Line(p.Department), p.Applicant, p.Signer, marks[p.Stage]}
		},
	}
	steps := map[string]action[permit]{
		"apply":  {key: "n", label: "new worksheet", prompt: "Work to be done", do: applyForWork},
		"sign":   {key: "s", label: "sign", do: sign},
		"permit": {key: "p", label: "permit the work", do: permitWork},
		"cancel": {key: "c", label: "cancel the worksheet", do: withdraw},
	}
	for _, name := range args {
		step, ok := steps[name]
		if !ok {
			return fmt.Errorf("there is no step %q", name)
		}
		step.do = withPermission(name, step.do)
		d.title, d.actions = d.title+" · "+name, append(d.actions, step)
	}
	return d.run()
}

// withPermission has the panel decide on a step before it is taken, and record it before it is saved.
func withPermission(step string, take func(*change[permit]) (string, error)) func(*change[permit]) (string, error) {
	return func(c *change[permit]) (string, error) {
		ctx := context.Background()
		facts := sdk.Facts{Form: map[string]any{"work": c.typed}}
		if p := c.record; step != "apply" {
			facts = sdk.Facts{Data: map[string]any{"department": p.Department, "applicant": p.Applicant, "signer": p.Signer}}
		}
		d, err := sdk.Can(ctx, "permits/"+step, facts)
		if err != nil {
			return "", err
		}
		if !d.Allow {
			return "", errors.New("you may not: " + plain.Line(d.Reason))
		}
		done, err := take(c)
		if err != nil {
			return "", err
		}
		return done, sdk.Log(ctx, step, c.record.Number, map[string]any{"work": c.record.Work})
	}
}

func applyForWork(c *change[permit]) (string, error) {
	user, err := sdk.Whoami(context.Background())
	if err != nil {
		return "", err
	}
	number := fmt.Sprint("W-", 101+len(c.records))
	c.records = append(c.records, permit{Number: number, Work: c.typed, Department: user.Department, Applicant: user.Name, Stage: applied})
	c.record = &c.records[len(c.records)-1]
	return number + " waits for a shift lead to sign it", nil
}

// digest covers what a signer is responsible for.
func (p permit) digest() [sha256.Size]byte {
	return sha256.Sum256(fmt.Appendf(nil, "%q", []string{p.Number, p.Work, p.Department, p.Applicant}))
}

func sign(c *change[permit]) (string, error) {
	shown := *c.record
	if _, err := shown.advance(applied, signed); err != nil {
		return "", err
	}
	s, err := sdk.Sign(context.Background(), shown.Number+": "+shown.Work, "approved", shown.digest())
	if err == nil {
		err = c.reload() // somebody may have withdrawn it meanwhile
	}
	if err != nil {
		return "", err
	}
	c.record.Signer, c.record.Signature = s.User, s.Token
	return c.record.advance(applied, signed)
}

func permitWork(c *change[permit]) (string, error) { return c.record.advance(signed, permitted) }

func withdraw(c *change[permit]) (string, error) { return c.record.advance(c.record.Stage, withdrawn) }

func (p *permit) advance(from, to stage) (string, error) {
	if p.Stage == to {
		return "", fmt.Errorf("%s is already %s", p.Number, to)
	}
	if p.Stage != from {
		return "", fmt.Errorf("%s is %s, and must be %s first", p.Number, p.Stage, from)
	}
	p.Stage = to
	return fmt.Sprintf("%s is %s", p.Number, to), nil
}
