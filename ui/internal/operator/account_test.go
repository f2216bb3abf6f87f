package operator_test

import (
	"net/url"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/pquerna/otp/totp"

	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/internal/testkit/termtest"
	"github.com/icp/icp/internal/testkit/testenv"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ui/internal/paneltest"
)

func TestAGivenPasswordMustBeChangedBeforeTheMenu(t *testing.T) {
	plant := paneltest.NewPlant(t, paneltest.Shift)
	planttest.Do(t, plant.Admin, api.UserPasswd, api.UserPasswdRequest{Name: "operator1", Password: password})
	p := paneltest.Start(t, plant.Home)
	p.SignIn("operator1")
	p.WaitFor("a password of your own")
	p.Type(password, enter, "short", enter, "short", enter)
	p.WaitFor("› New password", "✗")
	p.Type(" but not any more", enter, termtest.Paste(" but not any more\n"), enter)
	p.WaitFor("›   Logbook")
	plant.Login(api.LoginRequest{Name: "operator1", Password: "short but not any more"})
}

func TestSeparatedRolesAreChosenAtSignInAndSwitchedLater(t *testing.T) {
	plant := paneltest.NewPlant(t, paneltest.Shift+`
[users.both]
roles = ["accountant", "operator"]
[[separations]]
name = "run-or-pay"
roles = ["accountant", "operator"]
kind = "dynamic"`)
	p := paneltest.Start(t, plant.Home)
	p.SignIn("both")
	p.WaitFor("Choose the roles", "run-or-pay")
	p.Type(" ", down, " ", save)
	p.WaitFor("Leave one of them out")
	p.Type(" ", save)
	p.Shows([]string{"Ledger"}, "Logbook")
	p.Type("a", " ", down, " ", save)
	p.Shows([]string{"Logbook"}, "Ledger")
}

func TestARequiredSecondFactorIsEnrolledByScanningTheScreen(t *testing.T) {
	p := paneltest.Start(t, paneltest.NewPlant(t, "[settings]\nsecond_factor_roles = ['operator']\n"+paneltest.Shift).Home)
	p.SignIn("operator1")
	screen := p.WaitFor("Your role needs a second factor", "Confirm", "sign out")
	uri, err := url.Parse(testenv.ScanQR(t, screen))
	if err != nil {
		t.Fatal(err)
	}
	key := uri.Query().Get("secret")
	if uri.Path != "/icp:operator1" || !strings.Contains(screen, key[:4]+" "+key[4:8]) {
		t.Errorf("the code holds %s:\n%s", uri, screen)
	}
	code := func(ahead time.Duration) string {
		code, _ := totp.GenerateCode(key, time.Now().Add(ahead)) // a wrong one fails the test
		return code
	}
	p.Type("12345", enter)
	p.WaitFor("not the code")
	p.Type(code(0), enter)
	recovery := regexp.MustCompile(`(\w{4}-){3}\w{4}`).FindAllString(p.WaitFor("Your recovery codes", "shown only now"), -1)
	if len(recovery) != 10 {
		t.Fatalf("the recovery codes are %q", recovery)
	}
	p.Type(esc)
	p.WaitFor("written down?")
	p.Type("y")
	p.WaitFor("Logbook")

	p.Type(lock)
	p.SignIn("operator1") // unlocking takes no code
	p.WaitFor("Logbook")
	p.Type("o", "y")
	p.SignIn("operator1")
	p.Type("00000", enter)
	p.WaitFor("code is wrong")
	p.Type(code(30*time.Second), enter)
	p.WaitFor("Logbook", "1 failed sign-in", "sign-in: 20")

	p.Choose("Second factor")
	p.Type("n", recovery[0], enter)
	p.Shows([]string{"Your recovery codes"}, recovery[1])
}

func TestAResetWhileSignedInLeadsBackToEnrolment(t *testing.T) {
	plant := paneltest.NewPlant(t, paneltest.Shift)
	_, recovery := plant.Enroll(plant.SignIn("operator1"))
	plant.Apply("[settings]\nsecond_factor_roles = ['operator']")
	p := paneltest.Start(t, plant.Home)
	p.SignIn("operator1")
	p.Type(recovery[0], enter)
	p.WaitFor("Logbook", "leaves 9")

	admin := plant.Panel("admin")
	admin.Choose("Users")
	admin.WaitFor("operator1")
	admin.Type("/operator1", enter)
	admin.WaitFor("reset second factor")
	admin.Type("f", "y")
	p.SignIn("operator1")
	p.WaitFor("Your role needs a second factor")
}

func TestAPasswordBelowTheProfileSignsInAndIsAskedAbout(t *testing.T) {
	plant := paneltest.NewPlant(t, paneltest.Shift)
	plant.Apply("[settings]\npassword_min_length = 25")
	p := paneltest.Start(t, plant.Home)
	p.SignIn("operator1")
	p.WaitFor("choose a better password", "shorter than 25")
	p.Type(esc)
	p.WaitFor("Logbook")
}
