package operator_test

import (
	"fmt"
	"io"
	"net/http"
	"net/http/cookiejar"
	"net/http/httptest"
	"regexp"
	"testing"

	"github.com/icp/icp/ui/internal/paneltest"
)

func TestAWebApplicationShowsItsLinkAndClosesWithItsLaunch(t *testing.T) {
	app := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { fmt.Fprint(w, "orders of ", r.Header.Get("X-User")) }))
	t.Cleanup(app.Close)
	p := paneltest.NewPlant(t, fmt.Sprintf("[apps.orders]\ntitle = 'Orders'\nmode = 'web'\nurl = %q\nheaders.X-User = '{{user}}'\n[users.rep]\ngrants = ['orders']", app.URL))
	panel := p.Panel("rep", "BROWSER=none")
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
