package ui_test

import (
	"testing"

	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/internal/testkit/termtest"
	"github.com/icp/icp/ui/internal/paneltest"
)

func TestMain(m *testing.M) { paneltest.Main(m) }

const (
	enter, tab, esc, down = termtest.Enter, termtest.Tab, termtest.Esc, termtest.Down
	save, lock, quit      = "\x13", "\x0c", "\x03" // Ctrl with S, L and C
	clearLine             = "\x15"                 // Ctrl+U
	password              = planttest.Password
)
