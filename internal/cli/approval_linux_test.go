package cli_test

import (
	"encoding/json"
	"io"
	"net/http"
	"net/http/cookiejar"
	"net/http/httptest"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/icp/icp/internal/client"
	"github.com/icp/icp/internal/client/prompting"
	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/internal/testkit/servetest"
	"github.com/icp/icp/internal/testkit/termtest"
	"github.com/icp/icp/internal/testkit/testenv"
	"github.com/icp/icp/ism/api"
)

// withLead returns a workstation whose user may use all of tool, and the same as seen by lead1.
func withLead(t *testing.T, tool string) (w, lead *workstation) {
	w = newWorkstation(t, "")
	w.write("apps.toml", "[apps.tool]\n"+tool+"\n[roles.everyone]\ngrants = ['tool/*']\n[roles.lead]\n[users.lead1]\nroles = ['lead']\n")
	w.do("", "apply", "apps.toml")
	w.do(planttest.Password, "user", "passwd", "lead1", "--permanent", "--password-stdin")
	token := strings.TrimSpace(w.do(planttest.Password, "login", "lead1", "--print-token", "--password-stdin"))
	return w, &workstation{t: t, dir: w.dir, env: append(slices.Clip(w.env), "ICP_TOKEN="+token)}
}

func (w *workstation) onTerminal(args ...string) *termtest.Terminal {
	return termtest.Start(w.t, w.command("icp", args...))
}

func TestRunWaitsForASecondPersonWhoSignsHereOrElsewhere(t *testing.T) {
	w, lead := withLead(t, script(`echo started; read line; echo "read [$line]"`)+"allow_args = true\nfunctions.open = { approval = 'lead', reauth = true }")
	waiting := func() (*termtest.Terminal, string) {
		term := w.onTerminal("run", "tool/open", "--", "gate 2")
		term.WaitFor("Password:")
		term.Type(planttest.Password, termtest.Enter)
		screen := term.WaitFor(`"gate 2"`, "Second person's user name:")
		return term, regexp.MustCompile(`approve (\w{6})`).FindStringSubmatch(screen)[1]
	}
	runs := func(term *termtest.Terminal) {
		term.WaitFor("Approved by lead1", "started")
		term.Type("first", termtest.Enter)
		term.WaitFor("read [first]")
	}

	term, _ := waiting()
	term.Type("lead1", termtest.Enter, "a guess", termtest.Enter)
	term.WaitFor("the password is wrong")
	term.Type("lead1", termtest.Enter, planttest.Password, termtest.Enter)
	runs(term)

	term, id := waiting()
	wantTexts(t, lead.do("", "approval", "list"), id, "tool/open")
	wantTexts(t, lead.do("", "approval", "show", strings.ToLower(id)), `"gate 2"`)
	lead.do(planttest.Password, "approval", "approve", id, "--password-stdin")
	runs(term)

	term, id = waiting()
	lead.do("", "approval", "refuse", id, "--reason", "divers below")
	term.WaitFor("lead1 refused: divers below")
	if term.Wait() != 126 {
		t.Errorf("refused, it ended with %d", term.Wait())
	}

	term, _ = waiting()
	term.Type(termtest.Ctrl('c'))
	if status, left := term.Wait(), lead.do("", "approval", "list", "--json"); status != 126 || strings.TrimSpace(left) != "[]" {
		t.Errorf("cancelled, it ended with %d and left %s", status, left)
	}
}

func TestUnderRunASignatureIsGivenInAnotherTerminal(t *testing.T) {
	w, _ := withLead(t, script(`icp ask sign approved --file record.txt >record.sig && echo got it`))
	w.write("record.txt", "batch 7")
	term := w.onTerminal("run", "tool")
	term.WaitFor("waits for your signature", "icp prompt answer")
	other := w.onTerminal("prompt", "answer")
	other.WaitFor("record.txt", "approved", "Password:")
	other.Type(planttest.Password, termtest.Enter)
	term.WaitFor("got it")
	wantTexts(t, w.do("", "signature", "verify", "record.sig", "--file", "record.txt"), "good", "admin", "approved")
}

func TestAWebPageHasItsUserSignThroughTheGateway(t *testing.T) {
	site := httptest.NewServer(http.NotFoundHandler())
	defer site.Close()
	w, _ := withLead(t, "mode = 'web'\nurl = '"+site.URL+"'")
	_, link, _ := w.openWeb("tool")
	jar, _ := cookiejar.New(nil)
	browser := &http.Client{Jar: jar}
	gateway, _, _ := strings.Cut(link, "/.icp")
	post := func(origin string) string {
		req, _ := http.NewRequest(http.MethodPost, gateway+"/.icp/sign", strings.NewReader(`{"meaning":"approved","digest":"`+strings.Repeat("ab", 32)+`"}`))
		req.Header.Set("Origin", origin)
		reply, err := browser.Do(req)
		if err != nil {
			return err.Error()
		}
		defer reply.Body.Close()
		body, _ := io.ReadAll(reply.Body)
		return string(body)
	}
	wantTexts(t, post(gateway), "not been let in")
	entered, err := browser.Get(link)
	w.check(err)
	entered.Body.Close()
	wantTexts(t, post(site.URL), "Another site")

	answer := make(chan string)
	go func() { answer <- post(gateway) }()
	var waiting []api.Prompt
	testenv.Until(t, "the prompt is open", func() bool {
		return json.Unmarshal([]byte(w.do("", "prompt", "list", "--json")), &waiting) == nil && len(waiting) > 0
	})
	w.do(planttest.Password, "prompt", "answer", waiting[0].ID, "--password-stdin")
	wantTexts(t, w.do(<-answer, "signature", "verify", "-", "--digest", strings.Repeat("AB", 32)), "good")
}

func TestAnApprovalOutlivesTheNodeThatItWasAskedAt(t *testing.T) {
	testenv.Lengthy(t)
	t.Parallel()
	site := servetest.New(t, "icp", testenv.Postgres(t).URL(), `
[apps.gates]
command = ["true"]
functions.open.approval = "lead"
[roles.lead]
[users]
admin = { grants = ["gates/*"] }
lead1 = { roles = ["lead"] }`)
	site.Run(planttest.Password, "user", "passwd", "lead1", "--permanent", "--password-stdin")
	first, second := site.Start(), site.Join()
	op := api.Client{Conn: site.Connect(client.Options{}, first, second), Token: site.Admin}
	lead := api.Client{Conn: site.Connect(client.Options{}, second)}
	lead.Token = planttest.Do(t, lead, api.Login, api.LoginRequest{Name: "lead1", Password: planttest.Password}).Token

	req := api.LaunchRequest{Path: "gates/open"}
	p, heard := planttest.Do(t, op, api.ApprovalRequest, req), make(chan api.PromptState)
	go func() {
		now, _ := prompting.Await(t.Context(), op, "", p)
		heard <- now.State
	}()
	first.Kill()
	planttest.Do(t, lead, api.ApprovalApprove, api.Verdict{PromptRef: api.PromptRef{ID: p.ID}, Password: planttest.Password})
	if state := <-heard; state != api.PromptGranted {
		t.Fatalf("the requester hears %q", state)
	}
	req.Approval = p.ID
	planttest.Do(t, op, api.LaunchStart, req)
	planttest.Refused(t, op, api.LaunchStart, req, api.Denied)
}
