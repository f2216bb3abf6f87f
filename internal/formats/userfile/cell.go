package userfile

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"golang.org/x/text/unicode/norm"

	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/internal/text/when"
	"github.com/icp/icp/ism/api"
)

// oneLine removes differences that nobody sees in a spreadsheet but a rule
// would: line breaks, kinds and runs of spaces, and how accents are composed.
func oneLine(cell string) string { return norm.NFC.String(strings.Join(strings.Fields(cell), " ")) }

// isUnlisted knows what PowerShell writes in place of a list that was not joined.
func isUnlisted(cell string) bool {
	return hasAnyPrefix(cell, "System.Object[]", "System.String[]", "System.Byte[]", "System.Collections.", "Microsoft.ActiveDirectory.Management.")
}

// readExpiry returns a time that the ISM reads one way only, or empty for never.
func readExpiry(c Column, cell string, order when.Order) (*api.When, *api.Error) {
	at := func(t time.Time) (*api.When, *api.Error) {
		if t.Year() > 9000 {
			return new(api.When), nil
		}
		return new(api.When(t.UTC().Format(time.RFC3339))), nil
	}
	n, err := strconv.ParseInt(cell, 10, 64)
	switch isNumber := err == nil; {
	case isNumber && strings.EqualFold(c.Header, "shadowExpire") && n > 0:
		return at(time.Unix(min(n, math.MaxInt32)*24*60*60, 0))
	case isWordOf("never none - 0 -1 nie jamais nunca", names.Key(cell)):
		return new(api.When), nil
	case isNumber && n > 0 && n < 1e5:
		return nil, api.Errorf(api.Invalid, "in the column %q, %d is a count of days, and programs start it in different years", c.Header, n).
			WithHint("Format the column as dates, and save the file again.")
	case isNumber && n > 1e16: // Active Directory counts tenths of microseconds from 1601
		const secondsTo1970 = 11_644_473_600
		return at(time.Unix(n/1e7-secondsTo1970, 0))
	}
	if t, err := time.Parse("20060102150405Z0700", cell); err == nil { // LDAP's generalized time
		return at(t)
	}
	iso, err := when.ISO(api.When(cell), order)
	if err != nil {
		return nil, api.Errorf(api.Invalid, "in the column %q, %v", c.Header, err).WithHint("Write dates like 2026-12-01.")
	}
	return &iso, nil
}

// chooseDateOrder decides how to read dates such as 01/02/2026, if there are any.
// One such as 25/12/2026 settles it, unless another contradicts that.
func (rd *reading) chooseDateOrder() (notes []string, err error) {
	type date struct {
		line int
		text api.When
	}
	var doubt date
	proofs := map[when.Order]date{}
	for _, r := range rd.rows {
		d := date{r.line, api.When(rd.best(r, Expires))}
		if d.text == "" || rd.misaligned(r) {
			continue
		}
		if _, err := when.ISO(d.text, when.NoOrder); err == nil {
			if order := when.OrderOf(d.text); order != when.NoOrder && proofs[order].line == 0 {
				proofs[order] = d
			}
		} else if doubt.line == 0 && readings(d.text) != nil {
			doubt = d
		}
	}
	if doubt.line == 0 {
		return nil, nil
	}
	for order, proof := range proofs {
		if len(proofs) == 1 {
			rd.order = order
			first := map[when.Order]string{when.DayFirst: "day", when.MonthFirst: "month"}[order]
			return []string{fmt.Sprintf("Dates were read with the %s first, as %s on line %d shows.", first, proof.text, proof.line)}, nil
		}
	}
	_, err = when.ISO(doubt.text, when.NoOrder)
	return nil, &Question{
		Err:   rd.errorAt(doubt.line, "%v", err).WithHint("Say whether the day or the month comes first."),
		About: AboutDateOrder, Choices: readings(doubt.text),
	}
}

// readings returns the orders in which text is a date.
func readings(text api.When) []Choice {
	var choices []Choice
	for _, order := range []when.Order{when.DayFirst, when.MonthFirst} {
		if iso, err := when.ISO(text, order); err == nil {
			day, _ := time.Parse(time.DateOnly, string(iso[:len(time.DateOnly)]))
			choices = append(choices, Choice{string(order), fmt.Sprintf("%s is %s", text, day.Format("2 January 2006"))})
		}
	}
	return choices
}
