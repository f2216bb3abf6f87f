package ui_test

import (
	"regexp"
	"strings"
	"testing"

	"github.com/icp/icp/internal/testkit/termtest"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ui/internal/paneltest"
)

func TestANewcomerReadsTheNoticeAsksForAnAccountAndIsApproved(t *testing.T) {
	plant := paneltest.NewPlant(t, "[settings]\naccount_requests = true\nuse_notice = '''Authorised use only.\n"+strings.Repeat("And so on.\n", 14)+"The end.'''\n"+paneltest.Shift)
	p := paneltest.Start(t, plant.Home)
	p.Shows([]string{"Authorised use only", "User name", "request an account"}, "The end")
	p.Type("\x1bOQ") // F2
	p.WaitFor("The end")
	p.Type(enter, termtest.Ctrl('n'), "trainee", enter, "Trainee One", enter, enter, enter, enter, password, enter, password, enter)
	reference := regexp.MustCompile(`reference is (\w{6})`).FindStringSubmatch(p.WaitFor("Your reference is", "Tell it"))[1]
	p.Type(enter)
	p.SignIn("admin")
	p.WaitFor("1 account request")
	p.Choose("Account requests")
	p.WaitFor(reference, "Trainee One")
	p.Type(enter, save)
	p.WaitFor("Added trainee")
	plant.Login(api.LoginRequest{Name: "trainee", Password: password})
}
