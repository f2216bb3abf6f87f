package home_test

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/internal/testkit/testenv"
	"github.com/icp/icp/ism/api"
)

// Each round's file gives all its users or applications the round's number. A
// kill must leave them all with one number, and the audit trail with one record
// for each round that took effect.
func TestAKilledApplyOrImportLeavesTheOldStateOrTheNew(t *testing.T) {
	testenv.Lengthy(t)
	const size = 300
	departments := func(t *testing.T, c api.Client) (all []string) {
		for _, u := range planttest.Do(t, c, api.UserList, api.UserQuery{Page: api.Page{Limit: 2 * size}}).Items {
			if u.Name != "admin" {
				all = append(all, u.Department)
			}
		}
		return all
	}
	titles := func(t *testing.T, c api.Client) (all []string) {
		for _, app := range planttest.Do(t, c, api.Export, api.None{}).Apps {
			if app.Name != "logbook" {
				all = append(all, app.Title)
			}
		}
		return all
	}
	for _, c := range []struct {
		command, event, head, row, foot string
		read                            func(*testing.T, api.Client) []string
	}{
		{"apply", "apply", "", "[users.op%d]\ndepartment = 'round%d'\n", "", departments},
		{"user import", "user.import", "login,department\n", "op%d,round%d\n", "", departments},
		{"import menu", "apply", "<MenuTree><ApplicationSystem>",
			"<Application name='app%d'><Display><DisplayText>round%d</DisplayText></Display></Application>", "</ApplicationSystem></MenuTree>", titles},
	} {
		t.Run(c.command, func(t *testing.T) {
			t.Parallel()
			p := newPlant(t, "", 0)
			admin := p.signIn()
			records := func() int {
				return len(planttest.Do(t, admin, api.AuditList, api.AuditQuery{Page: api.Page{Limit: 5000}, AuditFilter: api.AuditFilter{Event: c.event}}).Items)
			}
			var k killer
			state, recorded, each := "", records(), 0
			for round := 0; k.killed < kills || k.inStore == 0; round++ {
				var file strings.Builder
				for i := range size {
					fmt.Fprintf(&file, c.row, i, round)
				}
				check(t, os.WriteFile(p.path("input"), []byte(c.head+file.String()+c.foot), 0o600))
				k.run(p.machine, append(strings.Fields(c.command), "input")...)
				p.examine()
				now, want, added := c.read(t, admin), state, records()-recorded
				if added > 0 {
					want = fmt.Sprint("round", round)
				}
				if round == 0 {
					each = added
				}
				if len(now) != size || strings.Join(now, "") != strings.Repeat(want, size) || added != 0 && added != each {
					t.Fatalf("round %d added %d records, and left %q; want all %d at %s", round, added, now, size, want)
				}
				state, recorded = want, recorded+added
			}
		})
	}
}

func TestAKilledAdoptLeavesTheFileOrItsSealedCopy(t *testing.T) {
	testenv.Lengthy(t)
	p := newPlant(t, "", 0)
	admin := p.signIn()
	var k killer
	for round := 0; k.killed < kills || k.inStore == 0; round++ {
		name, want := fmt.Sprint(round, ".ini"), strings.Repeat(fmt.Sprint("password = ", round, "\n"), 20_000)
		check(t, os.WriteFile(p.path(name), []byte(want), 0o600))
		k.run(p.machine, "app", "adopt", "logbook", name)
		if left, err := os.ReadFile(p.path(name)); err == nil && string(left) == want {
			p.icp(0, "app", "adopt", "logbook", name)
		}
		if got := planttest.Do(t, admin, api.ConfigGet, api.ConfigRef{App: "logbook", Name: name}); string(got.Data) != want {
			t.Fatalf("round %d left %d of %d bytes", round, len(got.Data), len(want))
		}
		planttest.Do(t, admin, api.ConfigRemove, api.ConfigRef{App: "logbook", Name: name})
	}
	p.examine()
}
