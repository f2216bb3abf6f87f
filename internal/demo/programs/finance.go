package programs

import (
	"bufio"
	"fmt"
	"io"
	"os"
	"strconv"
	"strings"
	"time"

	"golang.org/x/term"
)

type invoice struct {
	Number, For string
	Cents       int
	Due         time.Time
	PaidBy      string
}

func invoiceDatabase(dir, password string) database[invoice] {
	return newDatabase[invoice](dir, "finance.db", password)
}

func firstInvoices(now time.Time) []invoice {
	in := func(days int) time.Time { return now.AddDate(0, 0, days) }
	return []invoice{
		{"F-2207", "Guide bearing, unit 4", 48_200_00, in(-6), ""},
		{"F-2211", "Transformer oil analysis", 1_840_50, in(-2), ""},
		{"F-2214", "Intake screen divers", 12_675_00, in(3), ""},
		{"F-2215", "Spillway gate seals", 23_910_00, in(9), ""},
		{"F-2218", "Fish ladder survey", 6_300_00, in(14), ""},
		{"F-2220", "Protection relay tests", 9_455_75, in(21), ""},
		{"F-2196", "Water rights, this quarter", 86_000_00, in(-12), "accountant"},
	}
}

func money(cents int) string {
	whole := strconv.Itoa(cents / 100)
	for i := len(whole) - 3; i > 0; i -= 3 {
		whole = whole[:i] + "," + whole[i:]
	}
	return fmt.Sprintf("%s.%02d", whole, cents%100)
}

// finance reads its password from standard input.
func finance([]string) error {
	var password string
	if !term.IsTerminal(int(os.Stdin.Fd())) {
		password, _ = bufio.NewReader(io.LimitReader(os.Stdin, 1024)).ReadString('\n') // the line need not be ended
	}
	password = strings.TrimSpace(password)
	if password == "" {
		return unconfigured("no password came on standard input")
	}
	d := recordScreen[invoice]{
		title:   "Finance · Invoices",
		db:      invoiceDatabase(".", password),
		above:   invoiceFigures,
		columns: []column{{"Invoice", 7, false}, {"For", 0, false}, {"Amount", 11, true}, {"Due", 10, false}, {"Status", 9, false}},
		row: func(v invoice, now time.Time) []string {
			status := "○ open"
			if v.PaidBy != "" {
				status = good("✓ paid")
			} else if v.Due.Before(now) {
				status = bad("! overdue")
			}
			return []string{v.Number, v.For, money(v.Cents), v.Due.Format(time.DateOnly), status}
		},
		actions: []action[invoice]{{key: "p", label: "pay", do: pay}},
	}
	return d.run()
}

func invoiceFigures(invoices []invoice, now time.Time, width, _ int) []string {
	var open, overdue, paid int
	for _, v := range invoices {
		switch {
		case v.PaidBy != "":
			paid += v.Cents
		case v.Due.Before(now):
			overdue += v.Cents
		default:
			open += v.Cents
		}
	}
	return cards(width, figure{"Overdue", money(overdue)}, figure{"Not yet due", money(open)}, figure{"Paid", money(paid)})
}

func pay(c *change[invoice]) (string, error) {
	if c.record.PaidBy != "" {
		return "", fmt.Errorf("%s was already paid by %s", c.record.Number, c.record.PaidBy)
	}
	c.record.PaidBy = c.user
	return fmt.Sprintf("%s is paid: %s", c.record.Number, money(c.record.Cents)), nil
}
