package operator

import (
	"strings"
	"testing"

	"github.com/charmbracelet/x/ansi"
)

func TestTheReminderOfF12LeavesAProgramsKeyLineAlone(t *testing.T) {
	t.Parallel()
	full := strings.Repeat("q quit  ", 10)
	for above, y := range map[string]int{"short": 1, full: 0} {
		lines := []string{full, above, full}
		drawMenuHint(lines, 80)
		if lines[2] != full || !strings.Contains(ansi.Strip(lines[y]), "F12 menu") {
			t.Errorf("the screen is %q", lines)
		}
	}
}
