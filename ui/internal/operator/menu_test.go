package operator

import (
	"fmt"
	"testing"

	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ui/internal/session"
	"github.com/icp/icp/ui/internal/widget"
)

func TestTheCursorGoesToTheTopWhenItsRowLeavesTheMenu(t *testing.T) {
	t.Parallel()
	m := NewWorkspace(session.New(&widget.Loop{}, nil, ""), struct{ Panel }{}, nil, nil).menu
	var items []api.MenuItem
	for i := range 40 {
		items = append(items, api.MenuItem{Path: fmt.Sprint("app", i), Launchable: true})
	}
	m.update(items)
	m.GoToFirst(func(n node) bool { return n.Path == "app39" })
	for _, step := range []struct {
		items []api.MenuItem
		want  string
	}{{items[1:], "app39"}, {items[:2], "app0"}} {
		m.update(step.items)
		if row, _ := m.Current(); row.Path != step.want {
			t.Errorf("the cursor is on %q, want %q", row.Path, step.want)
		}
	}
}
