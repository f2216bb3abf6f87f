package ui

import (
	"fmt"
	"testing"

	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/ism/api"
)

func TestTheCursorGoesToTheTopWhenItsRowLeavesTheMenu(t *testing.T) {
	m := signedIn(t, planttest.New(t, "").Conn, planttest.AdminName).front.menu
	var items []api.MenuItem
	for i := range 40 {
		items = append(items, api.MenuItem{Path: fmt.Sprint("app", i), Launchable: true})
	}
	m.follow(items)
	m.goTo("app39")
	for _, step := range []struct {
		items []api.MenuItem
		want  string
	}{{items[1:], "app39"}, {items[:2], "app0"}} {
		m.follow(step.items)
		if row, _ := m.current(); row.Path != step.want {
			t.Errorf("the cursor is on %q, want %q", row.Path, step.want)
		}
	}
}
