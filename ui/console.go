package ui

import (
	"os"
	"runtime"
	"strings"

	tea "charm.land/bubbletea/v2"
	uv "github.com/charmbracelet/ultraviolet"

	"github.com/icp/icp/ui/internal/widget"
)

// A kiosk runs on the system's own console, which can do less than a terminal window.

// hasFewGlyphs reports whether the terminal has one font, and nothing to fall back on.
func hasFewGlyphs() bool {
	return widget.OnLinuxConsole() || runtime.GOOS == "windows" && os.Getenv("WT_SESSION") == ""
}

// toCodePage437 keeps to the glyphs of the kernel's built-in font, and keeps the width.
var toCodePage437 = strings.NewReplacer(
	"›", ">", "‹", "<", "▸", "►", "▾", "▼", "┃", "▌", "✓", "√", "✗", "x", "●", "*",
	"“", `"`, "”", `"`, "–", "-", "…", "»", "╭", "┌", "╮", "┐", "╰", "└", "╯", "┘",
	"▁", "_", "▂", "_", "▃", "▄", "▅", "▄", "▆", "█", "▇", "█",
)

// consoleKeys corrects the keys that Bubble Tea misreads on the Linux console.
// F1 to F5 arrive as an unknown sequence and then a letter from A to E.
type consoleKeys struct{ begun bool }

// translate returns nil for the first half of a key.
func (c *consoleKeys) translate(msg tea.Msg) tea.Msg {
	if unknown, ok := msg.(uv.UnknownCsiEvent); ok && unknown == "\x1b[[" {
		c.begun = true
		return nil
	}
	key, ok := msg.(tea.KeyPressMsg)
	if !ok {
		return msg
	}
	function := c.begun && len(key.Text) == 1 && key.Text >= "A" && key.Text <= "E"
	c.begun = false
	switch {
	case function:
		return tea.KeyPressMsg{Code: tea.KeyF1 + rune(key.Text[0]-'A')}
	case key.String() == "alt+tab" && widget.OnLinuxConsole():
		return tea.KeyPressMsg{Code: tea.KeyTab, Mod: tea.ModShift}
	}
	return msg
}
