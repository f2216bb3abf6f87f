package userfile

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/icp/icp/ism/api"
)

// Progress estimates how far the ISM is with an import of so many users, from 0
// towards 1. It works in one transaction, and says nothing until that ends.
func Progress(users int, elapsed time.Duration) float64 {
	halfway := 100*time.Millisecond + time.Duration(users)*10*time.Microsecond
	return float64(elapsed) / float64(elapsed+halfway)
}

// Bar draws a fraction in width columns.
func Bar(fraction float64, width int) string {
	done := int(fraction * float64(width))
	return strings.Repeat("█", done) + strings.Repeat("░", width-done)
}

// DescribeChange says what happens to a user, as "add", "add, locked" or "lock, update email, roles".
func DescribeChange(c api.ImportChange) string {
	others := strings.Join(slices.DeleteFunc(slices.Clone(c.Fields), func(field string) bool { return field == "locked" }), ", ")
	switch {
	case len(c.Fields) == 0 && c.Locked:
		return "add, locked"
	case len(c.Fields) == 0:
		return "add"
	case !c.Locked:
		return "update " + strings.Join(c.Fields, ", ")
	case others == "":
		return "lock"
	}
	return "lock, update " + others
}

// DescribeWarning writes a warning as a sentence that names its first rows.
func DescribeWarning(w api.ImportWarning) string {
	const most = 10
	var rows []string
	for _, row := range w.Rows[:min(len(w.Rows), most)] {
		rows = append(rows, fmt.Sprintf("%s (line %d)", row.Name, row.Line))
	}
	text := w.Message + ": " + strings.Join(rows, ", ")
	if w.Count > len(rows) {
		text += fmt.Sprintf(" and %d more", w.Count-len(rows))
	}
	return text + "."
}
