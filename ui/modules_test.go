package ui_test

import (
	"fmt"
	"io"
	"net/http"
	"net/http/cookiejar"
	"net/http/httptest"
	"regexp"
	"testing"
	"time"

	"github.com/icp/icp/internal/outbound/module"
	"github.com/icp/icp/internal/testkit/moduletest"
	"github.com/icp/icp/ism/api"
)

func TestAWebApplicationShowsItsLinkAndClosesWithItsLaunch(t *testing.T) {
	app := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { fmt.Fprint(w, "orders of ", r.Header.Get("X-User")) }))
	t.Cleanup(app.Close)
	p := newPlant(t, fmt.Sprintf("[apps.orders]\ntitle = 'Orders'\nmode = 'web'\nurl = %q\nheaders.X-User = '{{user}}'\n[users.rep]\ngrants = ['orders']", app.URL))
	panel := p.panel("rep", "BROWSER=none")
	open := func(link string) string {
		jar, _ := cookiejar.New(nil)
		resp, err := (&http.Client{Jar: jar}).Get(link)
		if err != nil {
			return "closed"
		}
		defer resp.Body.Close()
		page, _ := io.ReadAll(resp.Body)
		return string(page)
	}
	link := ""
	for range 2 { // the second Enter finds it running
		panel.Type(enter)
		link = regexp.MustCompile(`http://\S+`).FindString(panel.WaitFor("Open this link", "ticket=", "works once"))
		if page := open(link); page != "orders of rep" {
			t.Errorf("%s shows %q", link, page)
		}
		panel.Type(enter)
		panel.WaitFor("My session", "running")
	}
	panel.Type("x")
	panel.WaitFor("Stop Orders?")
	panel.Type("y")
	panel.WaitFor("Stopped Orders")
	if page := open(link); page != "closed" {
		t.Errorf("after the launch the gateway shows %q", page)
	}
}

func TestThePanelShowsAModuleThatIsDownAndWhatItSays(t *testing.T) {
	m := moduletest.New(t)
	m.Instead(moduletest.Fail)
	p := newPlant(t, fmt.Sprintf("[apps.finance]\ntitle = 'Finance'\nmodule = %q\n[users.admin]\ngrants = ['finance']", m.URL))
	panel := startPanel(t, p.home)
	panel.signIn("admin")
	panel.WaitFor("Finance", "unavailable")
	panel.choose("Modules")
	panel.WaitFor("finance", "Last delivery")
	panel.Type(enter)
	panel.WaitFor("not taken", "has not taken its events")

	m.Answer(module.GetAccessList, api.Fields{"ID": "invoices", "Title": "Review invoices"})
	m.Answer(module.GetLog, api.Fields{"Time": time.Now().Format(time.RFC3339Nano), "Action": "approve"})
	m.Instead(nil)
	panel.Type(enter)
	panel.WaitFor("up to date")
	panel.Type(esc)
	panel.WaitGone("Last delivery")
	panel.choose("Session history")
	panel.WaitFor("Signed in", "open")
	panel.Type(enter)
	panel.WaitFor("module says", "finance action: approve")
	panel.Type(esc)
	panel.WaitGone("module says")
	panel.Type(esc)
	panel.WaitGone("Signed in")
	panel.Type("g")
	panel.WaitFor("Review invoices")
}
