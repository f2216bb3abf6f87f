package ui_test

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
)

func TestARequiredSecondFactorIsEnrolledByScanningTheScreen(t *testing.T) {
	p := startPanel(t, newPlant(t, "[settings]\nsecond_factor_roles = ['operator']\n"+shift).home)
	p.signIn("operator1")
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
	p.signIn("operator1") // unlocking takes no code
	p.WaitFor("Logbook")
	p.Type("o")
	p.signIn("operator1")
	p.Type("00000", enter)
	p.WaitFor("code is wrong")
	p.Type(code(30*time.Second), enter)
	p.WaitFor("Logbook", "1 failed sign-in", "sign-in: 20")

	p.choose("Second factor")
	p.Type("n", recovery[0], enter)
	p.shows([]string{"Your recovery codes"}, recovery[1])
}

func TestAResetWhileSignedInLeadsBackToEnrolment(t *testing.T) {
	plant := newPlant(t, shift)
	_, recovery := plant.Enroll(plant.SignIn("operator1"))
	plant.Apply("[settings]\nsecond_factor_roles = ['operator']")
	p := startPanel(t, plant.home)
	p.signIn("operator1")
	p.Type(recovery[0], enter)
	p.WaitFor("Logbook", "leaves 9")

	admin := plant.panel("admin")
	admin.choose("Users")
	admin.WaitFor("operator1")
	admin.Type("/operator1", enter)
	admin.WaitFor("reset second factor")
	admin.Type("f", "y")
	p.signIn("operator1")
	p.WaitFor("Your role needs a second factor")
}

func TestAPasswordBelowTheProfileSignsInAndIsAskedAbout(t *testing.T) {
	plant := newPlant(t, shift)
	plant.Apply("[settings]\npassword_min_length = 25")
	p := startPanel(t, plant.home)
	p.signIn("operator1")
	p.WaitFor("choose a better password", "shorter than 25")
	p.Type(esc)
	p.WaitFor("Logbook")
}

func TestANewcomerReadsTheNoticeAsksForAnAccountAndIsApproved(t *testing.T) {
	plant := newPlant(t, "[settings]\naccount_requests = true\nuse_notice = '''Authorised use only.\n"+strings.Repeat("And so on.\n", 14)+"The end.'''\n"+shift)
	p := startPanel(t, plant.home)
	p.shows([]string{"Authorised use only", "User name", "request an account"}, "The end")
	p.Type("\x1bOQ") // F2
	p.WaitFor("The end")
	p.Type(enter, termtest.Ctrl('n'), "trainee", enter, "Trainee One", enter, enter, enter, enter, password, enter, password, enter)
	reference := regexp.MustCompile(`reference is (\w{6})`).FindStringSubmatch(p.WaitFor("Your reference is", "Tell it"))[1]
	p.Type(enter)
	p.signIn("admin")
	p.WaitFor("1 account request")
	p.choose("Account requests")
	p.WaitFor(reference, "Trainee One")
	p.Type(enter, save)
	p.WaitFor("Added trainee")
	plant.Login(api.LoginRequest{Name: "trainee", Password: password})
}

func TestADirectoryIsTestedAndSetUpInThePanelAndReachesARunningProgram(t *testing.T) {
	plant, ldap := newPlant(t, shift), testenv.Slapd(t)
	operators := ldap.AddGroup("operators", ldap.AddUser("op7"), ldap.AddUser("op8"))
	p := plant.panel("admin")
	p.choose("Directory")
	p.WaitFor("No directory is set")
	p.Type(enter, ldap.TLSURL, tab, ldap.CAFile, tab, testenv.LDAPReader, tab, "wrong", tab, testenv.LDAPPeople, tab, tab,
		"operator = "+operators, tab, "op7", termtest.Ctrl('t'))
	p.WaitFor("✗", "invalid credentials")
	const back = "\x1b[Z" // Shift+Tab
	p.Type(enter, back, back, back, back, clearLine, testenv.LDAPPassword, termtest.Ctrl('t'))
	p.shows([]string{"over TLS", "op7 is", "operator"}, "✗")
	if planttest.Do(t, plant.Admin, api.DirectoryGet, api.None{}).HasPassword {
		t.Error("testing saved the password")
	}
	p.Type(enter, back, back, back, back, back, "1s", save)
	p.WaitFor("Saved the directory", "sync now")

	p.Type(lock)
	p.WaitFor("User name")
	p.Type("op7", enter, testenv.LDAPPassword, enter)
	p.shows([]string{"Logbook"}, "Change password")
	p.Type(enter)
	p.WaitFor("logbook of op7")
	ldap.Delete(testenv.UserDN("op7"))
	p.WaitFor("You were signed out", "directory")
}
