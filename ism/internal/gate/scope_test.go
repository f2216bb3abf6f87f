package gate_test

import (
	"slices"
	"testing"

	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/ism/api"
)

const delegationPolicy = `
[settings]
second_factor_roles = ["with_code"]
lockout_exempt_roles = ["unstoppable"]

[params]
chief = "Chief"
limit = 10

[apps.hr]
command = ["true"]
admins = ["hr_admin"]
[apps.hr.functions.pay]
[apps.finance]
command = ["true"]
[apps.client]
command = ["client", "{{ function }}"]
[apps.psql]
command = ["psql"]
[apps.psql.functions."reports/daily"]
args = ["-c", "select 1"]
[apps.psql.functions.check]
hidden = true
[apps.sheet]
command = ["sheet"]
[apps.sheet.functions."permits/sign"]
[apps.sheet.functions."shifts/plan"]

[roles.operator]
[roles.hr_admin]
[roles.helpdesk]
grants = ["icp/users"]
[roles.role_keeper]
grants = ["icp/roles"]
[roles.app_keeper]
grants = ["icp/apps"]
[roles.vault_keeper]
grants = ["icp/config"]
auto = 'user.title == param.chief'
[roles.no_vault]
denies = ["icp/config"]
[roles.no_permits]
denies = ["sheet/permits/sign"]
[roles.with_code]
[roles.unstoppable]
[roles.supervisor]
inherits = ["with_code"]
grants = ["finance"]
[roles.control_room]
inherits = ["unstoppable"]
grants = ["finance"]
[roles.officer]
inherits = ["with_code"]
grants = ["icp/users"]
[roles.on_call]
auto = 'user.department == "Duty"'
inherits = ["with_code"]

[users.desk]
roles = ["helpdesk"]
[users.roles]
roles = ["role_keeper"]
[users.apps]
roles = ["app_keeper"]
attributes = { title = "Keeper" }
[users.hr]
roles = ["hr_admin"]
[users.fenced]
roles = ["helpdesk", "role_keeper", "vault_keeper", "no_vault"]
[users.two]
roles = ["app_keeper", "helpdesk"]
attributes = { title = "Keeper" }
[users.op1]
roles = ["operator"]
[users.lead]
roles = ["supervisor"]
[users.officer]
roles = ["officer"]
[users.marked]
roles = ["helpdesk", "with_code"]
[users.duty]
roles = ["helpdesk"]
department = "Duty"
[users.visitor]
roles = ["auditor"]
role_until = { auditor = 2099-01-01 }
`

// attempt is one call by a delegate.
type attempt func(*testing.T, api.Client) error

func calling[Request, Reply any](op api.Op[Request, Reply], req Request) attempt {
	return func(t *testing.T, c api.Client) error {
		_, err := op.Call(t.Context(), c, req)
		return err
	}
}

func applying(appsTOML string) attempt {
	return func(t *testing.T, c api.Client) error {
		return calling(api.Apply, api.ApplyRequest{Policy: planttest.Policy(t, appsTOML)})(t, c)
	}
}

func unassigning(user, role string) attempt {
	return calling(api.RoleUnassign, api.Assignment{Users: []string{user}, Role: role})
}

// editing changes an application as the store has it.
func editing(name string, change func(*api.App)) attempt {
	return func(t *testing.T, c api.Client) error {
		app := planttest.Do(t, c, api.AppGet, api.Named{Name: name})
		change(&app)
		return calling(api.AppEdit, api.AppEditRequest{Name: name, App: app})(t, c)
	}
}

func adding(app string, f api.Function) attempt {
	return editing(app, func(a *api.App) { a.Functions = append(a.Functions, f) })
}

func removing(app, function string) attempt {
	return editing(app, func(a *api.App) {
		a.Functions = slices.DeleteFunc(a.Functions, func(f api.Function) bool { return f.Path == function })
	})
}

func hiding(app, function string, hidden bool) attempt {
	return editing(app, func(a *api.App) {
		for i, f := range a.Functions {
			if f.Path == function {
				a.Functions[i].Hidden = hidden
			}
		}
	})
}

func assigning(user, role string, until api.When) attempt {
	return calling(api.RoleAssign, api.Assignment{Users: []string{user}, Role: role, Until: until})
}

func TestDelegatesStayWithinTheirScope(t *testing.T) {
	t.Parallel()
	const password = "another long enough phrase"
	chief := map[string]api.Value{"title": `"Chief"`}
	for _, c := range []struct {
		who, what string
		try       attempt
		refusal   string // empty if it is allowed
	}{
		{"desk", "assigns an ordinary role", assigning("op1", "no_vault", ""), ""},
		{"desk", "hands out its own right", assigning("op1", "helpdesk", ""), ""},
		{"desk", "resets an ordinary password", calling(api.UserPasswd, api.UserPasswdRequest{Name: "op1", Password: password}), ""},
		{"desk", "assigns itself admin", assigning("desk", "admin", ""), "icp/roles"},
		{"desk", "assigns itself auditor", assigning("desk", "auditor", "1h"), "icp/audit"},
		{"desk", "makes itself an application's admin", assigning("desk", "hr_admin", ""), "administration of hr"},
		{"desk", "adds a stronger user", calling(api.UserAdd, api.UserAddRequest{UserEdit: api.UserEdit{Name: "x", Roles: []string{"role_keeper"}}}), "icp/roles"},
		{"desk", "adds a stronger user, locked for now", applying("[users.x]\nlocked = true\nroles = ['admin']"), "icp/roles"},
		{"desk", "edits what an auto role reads", calling(api.UserSet, api.UserSetRequest{UserEdit: api.UserEdit{Name: "desk", Attributes: chief}}), "icp/config"},
		{"desk", "resets a stronger password", calling(api.UserPasswd, api.UserPasswdRequest{Name: "roles", Password: password}), "icp/roles"},
		{"desk", "resets an application admin's password", calling(api.UserPasswd, api.UserPasswdRequest{Name: "hr", Password: password}), "administration of hr"},
		{"desk", "locks a stronger account", calling(api.UserLock, api.Users{Names: []string{"op1", "apps"}}), "icp/apps"},
		{"desk", "lifts a stronger account's throttle", calling(api.UserUnlock, api.Users{Names: []string{"admin"}}), "the account admin"},
		{"desk", "removes a stronger account", calling(api.UserRemove, api.Users{Names: []string{"apps"}}), "icp/apps"},
		{"desk", "grants directly", applying("[users.desk]\ngrants = ['finance']"), "icp/roles"},
		{"desk", "applies a role", applying("[roles.helpdesk]\ngrants = ['icp/*']"), "icp/roles"},
		{"desk", "applies a setting", applying("[settings]\nidle_timeout = '9h'"), "icp/system"},
		{"desk", "moves an ordinary user out of a job with a second factor", unassigning("lead", "supervisor"), ""},
		{"desk", "moves an ordinary user into a job with no lock-out", assigning("op1", "control_room", ""), ""},
		{"desk", "takes a second factor away with the power", unassigning("officer", "officer"), ""},
		{"desk", "takes a second factor from an administrator", unassigning("marked", "with_code"), "without a second factor needs icp/system"},
		{"desk", "lets an administrator's second factor run out", assigning("marked", "with_code", "1h"), "without a second factor needs icp/system"},
		{"desk", "edits what gives an administrator a second factor", applying("[users.duty]\ndepartment = 'Office'"), "without a second factor"},
		{"desk", "exempts itself from lock-outs", assigning("desk", "control_room", ""), "from lock-outs needs icp/system"},
		{"desk", "exempts a user from lock-outs, and no more", assigning("op1", "unstoppable", ""), "from lock-outs needs icp/system"},

		{"roles", "grants an application", calling(api.RoleGrant, api.Grant{Role: "helpdesk", Path: "finance/*"}), ""},
		{"roles", "assigns an ordinary role", assigning("op1", "no_vault", ""), ""},
		{"roles", "removes an ordinary role", calling(api.RoleRemove, api.Named{Name: "operator"}), ""},
		{"roles", "grants its role more", calling(api.RoleGrant, api.Grant{Role: "role_keeper", Path: "icp/*"}), "icp/users"},
		{"roles", "grants itself more", calling(api.RoleGrant, api.Grant{User: "roles", Path: "icp/system"}), "icp/system"},
		{"roles", "makes a passing right last", calling(api.RoleGrant, api.Grant{User: "visitor", Path: "icp/audit"}), "icp/audit"},
		{"roles", "grants a stronger user an application", calling(api.RoleGrant, api.Grant{User: "visitor", Path: "finance"}), ""},
		{"roles", "grants everyone more", calling(api.RoleGrant, api.Grant{Role: "everyone", Path: "icp/audit"}), "icp/audit"},
		{"roles", "prepares a strong role with no members", applying("[roles.x]\ngrants = ['icp/config']"), "icp/config"},
		{"roles", "inherits admin", applying("[roles.role_keeper]\ninherits = ['admin']"), "icp/users"},
		{"roles", "inherits an application's admins", applying("[roles.operator]\ninherits = ['hr_admin']"), "administration of hr"},
		{"roles", "rewrites a strong auto rule", applying("[roles.vault_keeper]\ngrants = ['icp/config']\nauto = 'user.name == \"later\"'"), "icp/config"},
		{"roles", "denies others their right", calling(api.RoleGrant, api.Grant{Role: "everyone", Path: "icp/users", Deny: true}), "icp/users"},
		{"roles", "separates ordinary roles", applying("[[separations]]\nname = 's'\nroles = ['operator', 'no_vault']\nkind = 'dynamic'"), ""},
		{"roles", "separates an administrator from their rights", applying("[[separations]]\nname = 's'\nroles = ['admin', 'auditor']\nkind = 'dynamic'"), "whether admin has"},
		{"roles", "disinherits an administrator's second factor", applying("[roles.officer]\ngrants = ['icp/users']"), "officer sign in without a second factor"},
		{"roles", "disinherits an ordinary second factor", applying("[roles.supervisor]\ngrants = ['finance']"), "lead sign in without a second factor"},
		{"roles", "removes a role that leads to a second factor", calling(api.RoleRemove, api.Named{Name: "on_call"}), "duty sign in without a second factor"},
		{"roles", "exempts everybody from lock-outs", applying("[roles.everyone]\ninherits = ['unstoppable']"), "from lock-outs needs icp/system"},
		{"roles", "asks more people for a second factor", applying("[roles.operator]\ninherits = ['with_code']"), ""},
		{"roles", "edits a user's details", applying("[users.op1]\nemail = 'a@b'"), "icp/users"},
		{"roles", "prunes applications", calling(api.Apply, api.ApplyRequest{Prune: true, Policy: planttest.Policy(t, "[roles.with_code]\n[roles.unstoppable]")}), "icp/apps"},

		{"fenced", "drops the role that denies it", unassigning("fenced", "no_vault"), "icp/config"},
		{"fenced", "lets the role that denies it run out", assigning("fenced", "no_vault", "1h"), "icp/config"},
		{"fenced", "lifts the deny", calling(api.RoleRevoke, api.Grant{Role: "no_vault", Path: "icp/config", Deny: true}), "icp/config"},
		{"fenced", "removes the role that denies it", calling(api.RoleRemove, api.Named{Name: "no_vault"}), "icp/config"},

		{"apps", "retitles", applying("[apps.finance]\ntitle = 'Money'\ncommand = ['true']\n[apps.finance.functions.view]\nrule = 'true'"), ""},
		{"apps", "renames an application with admins", calling(api.AppEdit, api.AppEditRequest{Name: "hr", App: api.App{
			Name: "people", Program: api.Program{Command: []string{"true"}}, Admins: []string{"hr_admin"},
		}}), ""},
		{"apps", "changes a command", applying("[apps.finance]\ncommand = ['env']"), "icp/config"},
		{"apps", "changes an environment", applying("[apps.finance]\ncommand = ['true']\nenv = { LD_PRELOAD = 'x' }"), "icp/config"},
		{"apps", "overrides a system's command", applying("[apps.finance]\ncommand = ['true']\n[apps.finance.linux]\ncommand = ['env']"), "icp/config"},
		{"apps", "allows arguments", applying("[apps.finance]\ncommand = ['true']\nallow_args = true"), "icp/config"},
		{"apps", "adds a function with arguments", applying("[apps.finance]\ncommand = ['true']\n[apps.finance.functions.x]\nargs = ['-v']"), "icp/config"},
		{"apps", "adds a function that becomes an argument", applying("[apps.client]\ncommand = ['client', '{{ function }}']\nfunctions.dump = {}"), "icp/config"},
		{"apps", "appoints itself", applying("[apps.finance]\ncommand = ['true']\nadmins = ['apps']"), "admins of finance"},
		{"apps", "edits a parameter that an auto role reads", applying("[params]\nchief = 'Nobody'"), "who holds the role vault_keeper, needs icp/roles"},
		{"apps", "edits another parameter", applying("[params]\nlimit = 20"), ""},
		{"two", "edits a parameter that gives it more power", applying("[params]\nchief = 'Keeper'"), "icp/config"},
		{"two", "edits a parameter that changes nobody's power", applying("[params]\nchief = 'Nobody'"), ""},
		{"apps", "offers a bare command beside one with arguments", adding("psql", api.Function{Path: "shell"}), "icp/config"},
		{"apps", "offers a bare command in a group with arguments", adding("psql", api.Function{Path: "reports/shell"}), "icp/config"},
		{"apps", "offers a bare command below a function", adding("psql", api.Function{Path: "reports/daily/shell"}), "icp/config"},
		{"apps", "shows a hidden function", hiding("psql", "check", false), "icp/config"},
		{"apps", "empties a group, which then runs the bare command", removing("psql", "reports/daily"), "icp/config"},
		{"apps", "hides all of a group, which then runs the bare command", hiding("psql", "reports/daily", true), "icp/config"},
		{"apps", "adds a hidden function", adding("psql", api.Function{Path: "reports/may_print", Hidden: true}), ""},
		{"apps", "adds a function like the others of its group", adding("sheet", api.Function{Path: "shifts/swap"}), ""},
		{"apps", "adds a way around a deny", adding("sheet", api.Function{Path: "permits/view"}), "icp/config"},

		{"hr", "grants its application", calling(api.RoleGrant, api.Grant{Role: "helpdesk", Path: "hr/*"}), ""},
		{"hr", "denies its application to a user", calling(api.RoleGrant, api.Grant{User: "admin", Path: "hr/pay", Deny: true}), ""},
		{"hr", "stores its value", calling(api.ConfigSet, api.ConfigSetRequest{App: "HR", Name: "pw"}), ""},
		{"hr", "grants another application", calling(api.RoleGrant, api.Grant{Role: "hr_admin", Path: "finance"}), "icp/roles"},
		{"hr", "grants the panel", calling(api.RoleGrant, api.Grant{User: "hr", Path: "icp/config"}), "icp/roles"},
		{"hr", "edits a role", applying("[roles.operator]\ngrants = ['hr']\ninherits = ['no_vault']"), "icp/roles"},
		{"hr", "changes its command", applying("[apps.hr]\ncommand = ['env']"), "icp/apps"},
		{"hr", "stores another's value", calling(api.ConfigSet, api.ConfigSetRequest{App: "finance", Name: "pw"}), "icp/config"},
		{"hr", "probes another's values", calling(api.ConfigGet, api.ConfigRef{App: "finance", Name: "absent"}), "icp/config"},
		{"hr", "lists the panel's values", calling(api.ConfigList, api.ConfigRef{App: "icp"}), "icp/system"},

		{"admin", "appoints an auditor", assigning("op1", "auditor", ""), ""},
		{"admin", "locks itself", calling(api.UserLock, api.Users{Names: []string{"admin"}}), "last working administrator"},
		{"admin", "removes itself", calling(api.UserRemove, api.Users{Names: []string{"admin"}}), "last working administrator"},
		{"admin", "lets itself expire", applying("[users.admin]\nexpires = 2099-01-01"), "last working administrator"},
		{"admin", "lets its role run out", assigning("admin", "admin", "30d"), "last working administrator"},
		{"admin", "denies everyone the panel", applying("[roles.everyone]\ndenies = ['icp/users']"), "last working administrator"},
		{"admin", "hands over to somebody with no password", applying("[users.admin]\nroles = []\n[users.op1]\nroles = ['admin']"), "last working administrator"},
	} {
		t.Run(c.who+" "+c.what, func(t *testing.T) {
			t.Parallel()
			p := planttest.New(t, delegationPolicy)
			client := p.SignIn(c.who)
			before := p.Export()
			err := c.try(t, client)
			if c.refusal == "" {
				if err != nil {
					t.Fatal(err)
				}
				return
			}
			if !api.Is(err, api.Denied) {
				t.Fatalf("got %#v, want it denied", err)
			}
			planttest.WantText(t, err.Error(), c.refusal)
			if after := p.Export(); after != before {
				t.Errorf("the refused call changed the policy to\n%s", after)
			}
		})
	}
}

func TestAnAdministratorCanHandOver(t *testing.T) {
	t.Parallel()
	p := planttest.New(t, "[users.next]\nroles = ['admin']")
	next := p.SignIn("next")
	planttest.Do(t, next, api.UserRemove, api.Users{Names: []string{"admin"}})
	planttest.Refused(t, next, api.UserLock, api.Users{Names: []string{"next"}}, api.Denied)
}

func TestRightsFromAnAutoRoleDoNotCountAgainstAGrant(t *testing.T) {
	t.Parallel()
	p := planttest.New(t, "[apps.hr]\ncommand = ['true']\nadmins = ['hr_admin']\n[roles.hr_admin]\n"+
		"[roles.staff]\nauto = 'user.department != \"Contractors\"'\ngrants = ['icp/audit']\n"+
		"[users.hr]\nroles = ['hr_admin']\ndepartment = 'Contractors'\n[users.op1]")
	planttest.Do(t, p.SignIn("hr"), api.RoleGrant, api.Grant{User: "op1", Path: "hr"})
}
