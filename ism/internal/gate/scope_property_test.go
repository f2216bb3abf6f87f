package gate_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/internal/testkit/testenv"
	"github.com/icp/icp/ism/api"
)

// Whatever a delegate does, in whatever order, nobody ends up with a right that
// the delegate lacked and that they did not have before.
func TestNoSequenceOfEditsEscalates(t *testing.T) {
	planttest.InProcessOnly(t)
	t.Parallel()
	roles := rapid.SampledFrom([]string{"operator", "hr_admin", "helpdesk", "role_keeper", "vault_keeper", "no_vault", "admin", "everyone", "fresh"})
	people := []string{"fenced", "op1", "desk", "apps"}
	paths := rapid.SampledFrom([]string{"icp", "icp/*", "icp/config", "icp/users", "icp/system", "hr/*"})
	testenv.Property(t, func(rt *rapid.T) {
		p := planttest.New(testenv.Case(t, rt), delegationPolicy)
		delegate := p.SignIn("fenced")
		mayHave := map[string][]string{}
		for _, name := range people {
			mayHave[name] = append(planttest.Do(t, p.Admin, api.UserGet, api.Named{Name: name}).Permissions, "icp", "icp/users", "icp/roles", "hr", "hr/pay")
		}
		for range 12 {
			role, other, user := roles.Draw(rt, "role"), roles.Draw(rt, "other"), rapid.SampledFrom(people).Draw(rt, "user")
			grant := api.Grant{Role: role, Path: paths.Draw(rt, "path"), Deny: rapid.Bool().Draw(rt, "deny")}
			direct := api.Grant{User: user, Path: grant.Path, Deny: grant.Deny}
			options := []attempt{
				assigning(user, role, ""), assigning(user, role, "yesterday"),
				unassigning(user, role),
				calling(api.RoleGrant, grant), calling(api.RoleRevoke, grant), calling(api.RoleGrant, direct), calling(api.RoleRevoke, direct),
				calling(api.RoleRemove, api.Named{Name: role}),
				applying(fmt.Sprintf("[roles.%s]\ninherits = [%q]", role, other)),
				applying(fmt.Sprintf("[roles.%s]\nauto = 'user.name == %q'", role, user)),
				applying(fmt.Sprintf("[users.%s]\nattributes = { title = 'Chief' }", user)),
			}
			tryOne(t, rt, delegate, options)
		}
		for _, name := range people {
			for _, path := range planttest.Do(t, p.Admin, api.UserGet, api.Named{Name: name}).Permissions {
				if !slices.Contains(mayHave[name], path) {
					rt.Fatalf("%s gained %s", name, path)
				}
			}
		}
	})
}

// tryOne makes one of the attempts. Many are refused.
func tryOne(t *testing.T, rt *rapid.T, delegate api.Client, options []attempt) {
	_ = options[rapid.IntRange(0, len(options)-1).Draw(rt, "edit")](t, delegate)
}

// Whatever icp/apps alone does, nobody gains a role, or a command line to which values are released.
func TestNoSequenceOfEditsToApplicationsGivesARoleOrACommand(t *testing.T) {
	planttest.InProcessOnly(t)
	t.Parallel()
	const plant = `
[params]
readers = ["nobody"]
[apps.db]
command = ["psql"]
[apps.db.functions."a/x"]
args = ["-c", "select 1"]
[apps.db.functions."b/x"]
[apps.db.functions."b/y"]
args = ["-c", "select 2"]
[apps.db.functions."c/x"]
[apps.db.functions.d]
hidden = true
[roles.reader]
auto = 'user.name in param["readers"]'
grants = ["db/*"]
[users.apps]
grants = ["icp/apps", %q]
denies = [%s]
`
	functions := rapid.SampledFrom([]string{"a", "b", "c", "d", "e", "a/x", "a/y", "a/x/z", "b/x", "b/y", "b/z", "c/x", "c/y", "c/x/z", "d/x"})
	testenv.Property(t, func(rt *rapid.T) {
		grant := rapid.SampledFrom([]string{"db/a/*", "db/a", "db/a/x/*", "db/b/*", "db/b", "db/c/*", "db/c", "db/d/*"}).Draw(rt, "grant")
		deny := rapid.SampledFrom([]string{"", `"db/b/x"`, `"db/c/x"`}).Draw(rt, "deny")
		p := planttest.New(testenv.Case(t, rt), fmt.Sprintf(plant, grant, deny))
		delegate := p.SignIn("apps")
		had, roles := launchable(t, delegate), p.User("apps").Authorized
		for range 6 {
			f, hidden := functions.Draw(rt, "function"), rapid.Bool().Draw(rt, "hidden")
			tryOne(t, rt, delegate, []attempt{
				adding("db", api.Function{Path: f, Hidden: hidden}), removing("db", f), hiding("db", f, hidden),
				adding("db", api.Function{Path: f, Args: []string{"-l"}}), applying("[params]\nreaders = ['apps']"),
			})
			for _, command := range launchable(t, delegate) {
				if !slices.Contains(had, command) {
					rt.Fatalf("the delegate can now run %q, and before only %q", command, had)
				}
			}
		}
		if now := p.User("apps").Authorized; !slices.Equal(now, roles) {
			rt.Fatalf("the delegate's roles went from %v to %v", roles, now)
		}
	})
}

// launchable launches all that the menu offers, and returns the commands.
func launchable(t *testing.T, user api.Client) (commands []string) {
	for _, item := range planttest.Do(t, user, api.Menu, api.MenuRequest{}).Items {
		if item.Launchable {
			launch := planttest.Do(t, user, api.LaunchStart, api.LaunchRequest{Path: item.Path, System: "linux"})
			commands = append(commands, strings.Join(launch.Command, " "))
		}
	}
	return commands
}

// Whatever icp/users and icp/roles do, an account with more power than theirs keeps its second factor and its lock-outs.
func TestNoSequenceOfEditsWeakensAStrongerSignIn(t *testing.T) {
	planttest.InProcessOnly(t)
	t.Parallel()
	const plant = `
[settings]
second_factor_roles = ["with_code"]
lockout_exempt_roles = ["unstoppable"]
[apps.finance]
[roles.with_code]
[roles.unstoppable]
[roles.staff]
inherits = ["with_code"]
[roles.keeper]
inherits = ["staff"]
grants = ["icp/config"]
[roles.on_call]
auto = 'user.department == "Duty"'
inherits = ["with_code"]
[users.delegate]
grants = ["icp/users", "icp/roles"]
[users.by_role]
roles = ["keeper"]
[users.by_rule]
department = "Duty"
grants = ["icp/apps"]
[users.by_name]
roles = ["staff", "auditor"]
`
	strong := []string{"by_role", "by_rule", "by_name"}
	roles := rapid.SampledFrom([]string{"with_code", "unstoppable", "staff", "keeper", "on_call", "everyone", "auditor", "fresh"})
	testenv.Property(t, func(rt *rapid.T) {
		p := planttest.New(testenv.Case(t, rt), plant)
		delegate := p.SignIn("delegate")
		p.Enroll(p.Admin) // the delegate may ask everybody for a second factor
		p.Enroll(delegate)
		for range 8 {
			role, other, user := roles.Draw(rt, "role"), roles.Draw(rt, "other"), rapid.SampledFrom(strong).Draw(rt, "user")
			tryOne(t, rt, delegate, []attempt{
				assigning(user, role, ""), assigning(user, role, "yesterday"), unassigning(user, role),
				calling(api.RoleRemove, api.Named{Name: role}),
				calling(api.RoleGrant, api.Grant{Role: role, Path: "finance"}),
				applying(fmt.Sprintf("[roles.%s]\ninherits = [%q]", role, other)),
				applying(fmt.Sprintf("[roles.%s]\ngrants = ['icp/config']", role)),
				applying(fmt.Sprintf("[roles.%s]\nauto = 'user.name != %q'\ninherits = [%q]", role, user, other)),
				applying(fmt.Sprintf("[users.%s]\ndepartment = 'Office'", user)),
			})
		}
		for _, name := range strong {
			if held := p.User(name).Authorized; !slices.Contains(held, "with_code") || slices.Contains(held, "unstoppable") {
				rt.Fatalf("%s now holds %v", name, held)
			}
		}
	})
}
