package launches_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/ism/api"
)

func TestAnAdministrativeChangeReachesRunningPrograms(t *testing.T) {
	t.Parallel()
	type edit func(t *testing.T, admin api.Client)
	toOp1 := func(op api.Op[api.Users, api.None]) edit {
		return func(t *testing.T, admin api.Client) { planttest.Do(t, admin, op, api.Users{Names: []string{"op1"}}) }
	}
	apply := func(appsTOML string) edit {
		return func(t *testing.T, admin api.Client) {
			planttest.Do(t, admin, api.Apply, api.ApplyRequest{Policy: planttest.Policy(t, appsTOML)})
		}
	}
	for what, change := range map[string]edit{
		"a lock":          toOp1(api.UserLock),
		"a removal":       toOp1(api.UserRemove),
		"a removed role":  apply("[users.op1]\nroles = []"),
		"a removed grant": apply("[roles.operator]"),
		"a deny":          apply("[roles.everyone]\ndenies = ['sheet', 'display']"),
		"an expiry":       apply("[users.op1]\nexpires = 'now'"),
	} {
		t.Run(what, func(t *testing.T) {
			t.Parallel()
			p, op1 := launchPlant(t)
			sheet := planttest.Do(t, op1, api.LaunchStart, api.LaunchRequest{Path: "sheet"})
			display := planttest.Do(t, op1, api.LaunchStart, api.LaunchRequest{Path: "display"})
			elsewhere := api.Client{Conn: p.Open().Local(), Token: p.Admin.Token}
			seen := planttest.WatchDuring(t, p.Nobody(), api.WatchRequest{Launch: sheet.Token}, func() { change(t, elsewhere) })
			if !seen.Stop {
				t.Errorf("the program was told %+v", seen)
			}
			for range 2 {
				if seen := planttest.Do(t, p.Nobody(), api.Watch, api.WatchRequest{Launch: display.Token}); seen.Stop || seen.Ended == "" {
					t.Errorf("the essential program was told %+v", seen)
				}
			}
			planttest.WantText(t, p.LastEvent("launch.revoke"), `"stop":false`)
			if len(p.Events("launch.revoke")) != 2 {
				t.Errorf("recorded %+v", p.Events("launch.revoke"))
			}
		})
	}
}

func TestTimeAloneStopsNothing(t *testing.T) {
	t.Parallel()
	p, op1 := launchPlant(t)
	p.Apply(fmt.Sprintf("[apps.blank]\ncommand = ['x']\nrule = 'time.date < %q'\n[users.op1]\nexpires = '2d'\nrole_until = { operator = '1h' }",
		p.Now().AddDate(0, 0, 2).Format(time.DateOnly)))
	running := planttest.Do(t, op1, api.LaunchStart, api.LaunchRequest{Path: "blank"})
	p.AdvanceAndLogin(5 * 24 * time.Hour)
	if seen := planttest.Do(t, op1, api.Watch, api.WatchRequest{Launch: running.Token}); seen.Ended != "" {
		t.Errorf("the program was told %+v", seen)
	}
}

func TestSigningOutStopsEvenEssentialPrograms(t *testing.T) {
	t.Parallel()
	_, op1 := launchPlant(t)
	display := planttest.Do(t, op1, api.LaunchStart, api.LaunchRequest{Path: "display"})
	if seen := planttest.WatchDuring(t, op1, api.WatchRequest{Launch: display.Token}, func() { planttest.Do(t, op1, api.Logout, api.None{}) }); !seen.Stop {
		t.Errorf("the program was told %+v", seen)
	}
}

func TestAWatchedMenuFollowsPolicyAndClock(t *testing.T) {
	t.Parallel()
	p, op1 := launchPlant(t)
	seen := planttest.WatchDuring(t, op1, api.WatchRequest{}, func() {
		p.Apply("[roles.temporary]\ngrants = ['display']\n[users.op1]\nroles = ['temporary']\nrole_until = { temporary = '10m' }")
	})
	if len(seen.Menu) != 1 {
		t.Fatalf("after the edit: %+v", seen.Menu)
	}
	until := planttest.Do(t, p.Admin, api.UserGet, api.Named{Name: "op1"}).RoleUntil["temporary"]
	p.Advance(until.Sub(p.Now()) - 200*time.Millisecond)
	if seen := planttest.Do(t, op1, api.Watch, api.WatchRequest{Since: seen.Stamp}); len(seen.Menu) != 0 {
		t.Errorf("after the assignment's end: %+v", seen.Menu)
	}
}
