package access_test

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/icp/icp/internal/policy/acl"
	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/ism/api"
)

const listPolicy = `
[apps.files]
command = ["true"]
admins = ["user:keeper"]
[apps.other]
command = ["true"]
[roles.everyone]
grants = ["files", "other"]
[roles.staff]
[roles.operator]
inherits = ["staff"]
[roles.contractor]
[users.op1]
roles = ["operator"]
[users.op2]
roles = ["operator", "contractor"]
[users.keeper]
`

func target(app, holder string, resources ...string) api.ACLTarget {
	t := api.ACLTarget{App: app, Resources: resources}
	if kind, name, _ := strings.Cut(holder, ":"); kind == "role" {
		t.Role = name
	} else {
		t.User = name
	}
	return t
}

func allow(app, holder, actions string, resources ...string) api.ACLSetRequest {
	return api.ACLSetRequest{ACLTarget: target(app, holder, resources...), Allow: strings.Split(actions, ",")}
}

func deny(app, holder, actions string, resources ...string) api.ACLSetRequest {
	return api.ACLSetRequest{ACLTarget: target(app, holder, resources...), Deny: strings.Split(actions, ",")}
}

func listPlant(t *testing.T, entries ...api.ACLSetRequest) *planttest.Plant {
	t.Parallel()
	p := planttest.New(t, listPolicy)
	for _, entry := range entries {
		planttest.Do(t, p.Admin, api.ACLSet, entry)
	}
	return p
}

// wantAccess asks about resources, of which those that start with "!" must be denied.
func wantAccess(t *testing.T, program api.Client, action string, resources ...string) {
	t.Helper()
	var asked, want []string
	for _, resource := range resources {
		resource, denied := strings.CutPrefix(resource, "!")
		asked = append(asked, resource)
		if denied {
			want = append(want, resource)
		}
	}
	got := planttest.Do(t, program, api.AskAccess, api.AccessRequest{Action: action, Resources: asked})
	if !slices.Equal(got.Denied, want) || got.Allow != (want == nil) {
		t.Errorf("%s: got %+v, want %q denied", action, got, want)
	}
}

func listed(t *testing.T, p *planttest.Plant, q api.ACLQuery) (rows []string) {
	t.Helper()
	for q.App, q.Limit = "files", 2; ; {
		page := planttest.Do(t, p.Admin, api.ACLList, q)
		for _, e := range page.Items {
			rows = append(rows, fmt.Sprint(e.Resource, " ", e.Label(), " ", e.Allow, e.Deny))
		}
		q.Cursor = page.Next
		if page.Next == "" {
			return rows
		}
	}
}

func TestAccessIsInheritedDownPathsAndADenyWins(t *testing.T) {
	p := listPlant(t,
		allow("files", "role:staff", "read", "docs"), allow("files", "user:op1", "*", "home/op1", "docs/pay/op1"),
		deny("files", "role:operator", "READ", "/docs/pay/"))
	op1 := p.SignIn("op1")
	program := planttest.Launch(t, op1, "files")
	wantAccess(t, program, "Read", "docs", `\docs\.\a.txt`, "!docs2", "!/", "!Docs/a.txt", "home/op1/x",
		"!docs/pay", "!docs/PAY/june", "!docs//pay./june", "!docs/pay/op1")
	planttest.WantText(t, p.LastEvent("check"), `"outcome":"denied"`, `"user":"op1"`, `"path":"files"`, `"action":"read"`, `"denied_count":7`,
		`"denied":["docs2","/",`, "no entry at or above docs2 allows read")
	wantAccess(t, program, "write", "!docs/a.txt", "home/op1/x", "docs/pay/op1")
	wantAccess(t, planttest.Launch(t, op1, "other"), "read", "!docs")

	d := planttest.Do(t, p.Admin, api.ACLCheck, api.ACLCheckRequest{App: "files", User: "op1", Action: "read", Resource: "docs/pay/op1"})
	if want := "the role operator is denied read on docs/pay"; d.Allow || d.Reasons[0] != want {
		t.Errorf("got %+v, want %q", d, want)
	}
	lifted := planttest.Do(t, p.Admin, api.ACLSet, allow("files", "role:operator", "read", "docs/pay"))
	if lifted != (api.ACLReply{Changed: 1, DeniesLifted: 1}) {
		t.Errorf("allowing what was denied replied %+v", lifted)
	}
	planttest.WantText(t, p.LastEvent("acl.set"), `"holder":"role:operator"`, `"before":{"deny":["read"]},"after":{"allow":["read"]}`)
	wantAccess(t, program, "read", "docs/pay/june")
}

func TestARoleThatIsHeldButNotActiveDeniesAndDoesNotAllow(t *testing.T) {
	p := listPlant(t, allow("files", "role:staff", "read", "docs"), allow("files", "role:contractor", "read", "tenders"),
		deny("files", "role:contractor", "read", "docs/pay"))
	wantAccess(t, planttest.Launch(t, p.SignIn("op2"), "files"), "read", "docs", "tenders", "!docs/pay")
	wantAccess(t, planttest.Launch(t, p.SignIn("op2", "operator"), "files"), "read", "docs", "!tenders", "!docs/pay")
}

func TestAccessListsFollowRenamesAndAReusedNameInheritsNothing(t *testing.T) {
	p := listPlant(t, allow("files", "user:op1", "read", "mine"), allow("files", "role:contractor", "read", "tenders"))
	planttest.Do(t, p.Admin, api.UserSet, api.UserSetRequest{UserEdit: api.UserEdit{Name: "op1"}, Rename: "op9"})
	planttest.Do(t, p.Admin, api.RoleEdit, api.RoleEditRequest{Name: "contractor", Role: api.Role{Name: "supplier"}})
	p.Apply("[roles.contractor]\n[users.op1]\nroles = ['contractor']")
	if got, want := listed(t, p, api.ACLQuery{}), []string{"mine user:op9 [read] []", "tenders role:supplier [read] []"}; !slices.Equal(got, want) {
		t.Errorf("after the renames: %q", got)
	}
	wantAccess(t, planttest.Launch(t, p.SignIn("op9"), "files"), "read", "mine")
	wantAccess(t, planttest.Launch(t, p.SignIn("op1"), "files"), "read", "!mine", "!tenders")

	planttest.Do(t, p.Admin, api.UserRemove, api.Users{Names: []string{"op9"}})
	planttest.Do(t, p.Admin, api.RoleRemove, api.Named{Name: "supplier"})
	p.Apply("[roles.supplier]\n[users.op9]\nroles = ['supplier']")
	if got := listed(t, p, api.ACLQuery{}); got != nil {
		t.Errorf("after the removals: %q", got)
	}

	planttest.Do(t, p.Admin, api.ACLSet, allow("other", "role:everyone", "read", "/"))
	program := planttest.Launch(t, p.SignIn("op9"), "other")
	planttest.Do(t, p.Admin, api.AppEdit, api.AppEditRequest{Name: "other", App: api.App{Name: "renamed"}})
	wantAccess(t, program, "read", "anything")
	planttest.Do(t, p.Admin, api.AppRemove, api.Named{Name: "renamed"})
	p.Apply("[apps.other]\ncommand = ['true']\n[roles.everyone]\ngrants = ['other']")
	wantAccess(t, planttest.Launch(t, p.SignIn("op9"), "other"), "read", "!anything")
}

func TestARoleStaysWhileAnAccessListDeniesIt(t *testing.T) {
	p := listPlant(t, deny("files", "role:contractor", "read", "docs/pay"))
	const want = "the access list of files denies it something, such as read on docs/pay"
	planttest.WantText(t, planttest.Refused(t, p.Admin, api.RoleRemove, api.Named{Name: "contractor"}, api.Invalid).Message, want)
	pruning := api.ApplyRequest{Policy: planttest.Policy(t, "[apps.files]"), Prune: true, DryRun: true}
	planttest.WantText(t, planttest.Refused(t, p.Admin, api.Apply, pruning, api.Invalid).Message, want)
	// The role may go if the application that denies it is removed too.
	planttest.Do(t, p.Admin, api.Apply, api.ApplyRequest{Policy: planttest.Policy(t, "[apps.other]"), Prune: true})
}

func TestAnApplicationsAdminsManageItsListAlone(t *testing.T) {
	p := listPlant(t, allow("other", "user:op1", "read", "docs"))
	keeper := p.SignIn("keeper")
	planttest.Do(t, keeper, api.ACLSet, allow("FILES", "user:op1", "read", "docs"))
	for _, app := range []string{"other", "missing", "icp"} {
		planttest.Refused(t, keeper, api.ACLSet, allow(app, "user:keeper", "read", "docs"), api.Denied)
		planttest.Refused(t, keeper, api.ACLRemove, api.ACLRemoveRequest{ACLTarget: target(app, "user:op1", "docs")}, api.Denied)
		planttest.Refused(t, keeper, api.ACLList, api.ACLQuery{App: app}, api.Denied)
		planttest.Refused(t, keeper, api.ACLCheck, api.ACLCheckRequest{App: app, User: "op1", Action: "read", Resource: "docs"}, api.Denied)
	}
	wantAccess(t, planttest.Launch(t, keeper, "other"), "read", "!docs")
	wantAccess(t, planttest.Launch(t, p.SignIn("op1"), "other"), "read", "docs")
}

func TestAListIsShownByFolderAndNarrowed(t *testing.T) {
	p := listPlant(t, allow("files", "role:staff", "read", "docs/a/b", "docs-old", "/", "docs"), deny("files", "user:op1", "write,read", "Docs/a", "docs/z"))
	planttest.Do(t, p.Admin, api.ACLRemove, api.ACLRemoveRequest{ACLTarget: target("files", "user:op1", "docs/z"), Actions: []string{"read"}})
	all := []string{
		"/ role:staff [read] []", "docs role:staff [read] []", "Docs/a user:op1 [] [read write]", "docs/a/b role:staff [read] []",
		"docs/z user:op1 [] [write]", "docs-old role:staff [read] []",
	}
	for q, want := range map[api.ACLQuery][]string{
		{}: all, {Resource: "docs/a"}: all[:4], {Search: "OLD"}: all[5:], {Holder: api.Holder{User: "OP1"}}: {all[2], all[4]},
	} {
		if got := listed(t, p, q); !slices.Equal(got, want) {
			t.Errorf("%+v: got %q, want %q", q, got, want)
		}
	}
}

func TestABadAccessRequestIsRefusedWhole(t *testing.T) {
	p := listPlant(t)
	numbered := func(n int) (list []string) {
		for i := range n {
			list = append(list, fmt.Sprint("n", i))
		}
		return list
	}
	both := allow("files", "user:op1", "read", "a")
	both.Deny = []string{"READ"}
	for want, req := range map[string]api.ACLSetRequest{
		`"b/../c" has a part such as "..", of only dots and spaces (number 2 of 2)`: allow("files", "user:op1", "read", "a", "b/../c"),
		"read is given twice":         both,
		"the action name is empty":    allow("files", "user:op1", "read,", "a"),
		"either a role or a user":     allow("files", "user:", "read", "a"),
		"no resource":                 allow("files", "user:op1", "read"),
		"64 actions at most":          allow("files", "user:op1", strings.Join(numbered(acl.MaxActions+1), ","), "a"),
		"the limit is 10000 at a tim": allow("files", "user:op1", "read", numbered(acl.MaxSet+1)...),
	} {
		planttest.WantText(t, planttest.Refused(t, p.Admin, api.ACLSet, req, api.Invalid).Message, want)
	}
	planttest.Refused(t, p.Admin, api.ACLSet, allow("files", "user:operator", "read", "a"), api.NotFound)
	planttest.Refused(t, p.Admin, api.ACLRemove, api.ACLRemoveRequest{ACLTarget: target("files", "user:op1", "a")}, api.NotFound)
	if got := listed(t, p, api.ACLQuery{}); got != nil {
		t.Errorf("the refusals left %q", got)
	}

	program := planttest.Launch(t, p.SignIn("op1"), "files")
	for _, req := range []api.AccessRequest{
		{Action: "*", Resources: []string{"a"}}, {Action: "read", Resources: []string{""}}, {Action: "read", Resources: []string{`a\..\b`}},
		{Action: "read", Resources: numbered(acl.MaxAsked + 1)},
	} {
		planttest.Refused(t, program, api.AskAccess, req, api.Invalid)
	}

	// At the limits, a list spans pages, and every change is recorded in records of a modest size.
	planttest.Do(t, p.Admin, api.ACLSet, allow("files", "user:op1", "read", numbered(acl.MaxSet)...))
	reply := planttest.Do(t, program, api.AskAccess, api.AccessRequest{Action: "read", Resources: numbered(acl.MaxAsked)})
	if !slices.Equal(reply.Denied, numbered(acl.MaxAsked)[acl.MaxSet:]) {
		t.Errorf("%d were denied", len(reply.Denied))
	}
	recorded := 0
	for _, r := range p.Records("acl.set", "check") {
		var detail struct{ Changes []api.Change }
		if err := json.Unmarshal(r.Detail, &detail); err != nil || len(r.Detail) > 10_000 {
			t.Fatalf("a detail of %d bytes: %v", len(r.Detail), err)
		}
		recorded += len(detail.Changes)
	}
	if recorded != acl.MaxSet {
		t.Errorf("%d changes were recorded", recorded)
	}
}
