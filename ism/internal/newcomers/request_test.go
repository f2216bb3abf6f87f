package newcomers_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/ism/api"
)

func requestFor(name string) api.NewAccountRequest {
	return api.NewAccountRequest{Applicant: api.Applicant{Name: name, FullName: "Trainee"}, Password: planttest.OtherPassword}
}

func TestARequestIsNoAccountUntilApprovedAndShowsNoName(t *testing.T) {
	t.Parallel()
	p := planttest.New(t, planttest.DutyPolicy+"[users.helpdesk]\ngrants = ['icp/users']")
	planttest.Refused(t, p.Nobody(), api.RequestAdd, requestFor("trainee"), api.Denied)
	p.Apply("[settings]\naccount_requests = true")
	helpdesk := p.SignIn("helpdesk")
	fresh, taken := planttest.Do(t, p.Nobody(), api.RequestAdd, requestFor("trainee")), planttest.Do(t, p.Nobody(), api.RequestAdd, requestFor("admin"))
	planttest.RefusedLogin(t, p.Nobody(), planttest.Credentials("trainee", planttest.OtherPassword, ""))
	planttest.RefusedLogin(t, p.Nobody(), planttest.Credentials("admin", planttest.OtherPassword, ""))
	for _, r := range planttest.Do(t, helpdesk, api.RequestList, api.None{}).Items {
		if r.Taken != (r.RequestRef == taken) {
			t.Errorf("listed as %+v", r)
		}
	}
	planttest.Refused(t, helpdesk, api.RequestApprove, api.RequestApproval{RequestRef: taken}, api.Invalid)
	planttest.Refused(t, helpdesk, api.RequestApprove, api.RequestApproval{RequestRef: fresh, Roles: []string{"admin"}}, api.Denied)
	planttest.Do(t, helpdesk, api.RequestApprove, api.RequestApproval{RequestRef: fresh, Roles: []string{"reader"}})
	if got := planttest.MenuPaths(t, p.Login(planttest.Credentials("trainee", planttest.OtherPassword, ""))); got != "sheet sheet/view" {
		t.Errorf("the menu is %q", got)
	}
	planttest.Do(t, helpdesk, api.RequestDecline, taken)
	planttest.Refused(t, helpdesk, api.RequestApprove, api.RequestApproval{RequestRef: taken, Name: "other"}, api.NotFound)
}

func TestRequestsAreLimitedByStationByNumberAndByAge(t *testing.T) {
	t.Parallel()
	p := planttest.New(t, "[settings]\naccount_requests = true")
	long := requestFor("trainee")
	long.Note = strings.Repeat("x", 201)
	planttest.Refused(t, p.Nobody(), api.RequestAdd, long, api.Invalid)
	for i := range 100 {
		planttest.Do(t, p.From(fmt.Sprint("10.1.0.", i/5)), api.RequestAdd, requestFor("trainee"))
		if i == 4 {
			planttest.WantText(t, planttest.Refused(t, p.From("10.1.0.0"), api.RequestAdd, requestFor("trainee"), api.Denied).Message, "this station")
		}
	}
	planttest.WantText(t, planttest.Refused(t, p.Nobody(), api.RequestAdd, requestFor("trainee"), api.Denied).Message, "are waiting")
	p.Advance(31 * 24 * time.Hour)
	planttest.Do(t, p.Nobody(), api.RequestAdd, requestFor("trainee"))
	if news := planttest.Do(t, p.Nobody(), api.Login, planttest.Credentials("admin", planttest.Password, "")).News; news.AccountRequests != 1 {
		t.Errorf("the news is %+v", news)
	}
}

func TestPowerThatFollowsFromANewcomersOwnWordsMustBeNamed(t *testing.T) {
	t.Parallel()
	p := planttest.New(t, "[settings]\naccount_requests = true\n[roles.it]\nauto = 'user.department == \"IT\"'\ninherits = ['admin']\n"+
		"[roles.staff]\nauto = 'user.department != \"\"'")
	ref := planttest.Do(t, p.Nobody(), api.RequestAdd, api.NewAccountRequest{Applicant: api.Applicant{Name: "newcomer", Department: "IT"}, Password: planttest.Password})
	listed := planttest.Do(t, p.Admin, api.RequestList, api.None{}).Items[0]
	planttest.WantText(t, fmt.Sprint(listed.Roles, listed.PowerRoles), "[it staff admin] [it]")
	planttest.WantText(t, planttest.Refused(t, p.Admin, api.RequestApprove, api.RequestApproval{RequestRef: ref}, api.Invalid).Message, "automatic role it")
	planttest.Do(t, p.Admin, api.RequestApprove, api.RequestApproval{RequestRef: ref, Roles: []string{"it"}})
	planttest.WantText(t, p.LastEvent("request.approve"), `"admin"`, `"staff"`)
}
