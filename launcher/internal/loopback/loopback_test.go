package loopback_test

import (
	"bytes"
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/launcher/internal/loopback"
)

type program struct {
	*loopback.Server
	t      *testing.T
	plant  *planttest.Plant
	launch string // the token that the program must not have
}

func launched(t *testing.T) program {
	t.Parallel()
	p := planttest.New(t, "[apps.desk]\ncommand = ['true']\nstdin = '{{secret:my value}}'\n[apps.desk.functions.sign]\n[users.op1]\ngrants = ['desk/*']")
	p.Set("desk", "my value", "\x00\xff\n", "")
	token := planttest.Do(t, p.SignIn("op1"), api.LaunchStart, api.LaunchRequest{Path: "desk"}).Token
	server, err := loopback.Listen(api.Client{Conn: p.Conn, Token: token}, nil)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(server.Close)
	return program{server, t, p, token}
}

// ask sends "METHOD /path", with headers as "Name: value".
func (p program) ask(route, body string, headers ...string) (status int, reply string) {
	p.t.Helper()
	method, path, _ := strings.Cut(route, " ")
	req, err := http.NewRequest(method, p.URL+path, strings.NewReader(body))
	if err != nil {
		p.t.Fatal(err)
	}
	req.Header.Set("Authorization", "Bearer "+p.Token)
	for _, header := range headers {
		name, value, _ := strings.Cut(header, ": ")
		req.Header.Set(name, value)
		if name == "Host" {
			req.Host = value
		}
	}
	res, err := http.DefaultClient.Do(req)
	if err != nil {
		return 0, err.Error()
	}
	defer res.Body.Close()
	data, _ := io.ReadAll(res.Body)
	return res.StatusCode, string(data)
}

func TestEachRouteAnswersAndAMistakeIsNamed(t *testing.T) {
	p := launched(t)
	for _, c := range []struct {
		route, body string
		status      int
		want        string
	}{
		{"GET /v1/whoami", "", 200, `"user":"op1"`},
		{"POST /v1/can", "\uFEFF" + `{"function":"sign"}`, 200, `"allow":true`},
		{"POST /v1/can-access", `{"action":"read","resources":["a"]}`, 200, `{"allow":false,"denied":["a"]}`},
		{"GET /v1/config/my%20value", "", 200, "\x00\xff\n"},
		{"POST /v1/log", `{"action":"print","object":"W-7","detail":"twice"}`, 200, "{}"},
		{"GET /v1/config/another", "", 403, `"code":"denied"`},
		{"POST /v1/can", `{"function":"sign","user":"admin"}`, 400, `no field \"user\"`},
		{"POST /v1/can", `function=sign`, 400, "not one JSON object"},
		{"POST /v1/can", strings.Repeat(" ", api.AskCan.MaxBody+1), 413, "limit of 1 MiB"},
		{"POST /v1/encrypt", strings.Repeat(" ", 2*api.MaxPlaintext), 413, "limit of 8 MiB"},
		{"GET /v1/can", "", 405, "takes only POST"},
		{"POST /v1/exit", `{}`, 404, "no route"},
		{"POST /v1/ask.can", `{}`, 404, "no route"},
	} {
		if status, reply := p.ask(c.route, c.body); status != c.status || !strings.Contains(reply, c.want) {
			t.Errorf("%s %.30s: got %d %.200s, want %d with %s", c.route, c.body, status, reply, c.status, c.want)
		}
	}
}

func TestNothingAndTheMostBytesAreEncryptedAndComeBack(t *testing.T) {
	p := launched(t)
	for _, plain := range []string{"", string(bytes.Repeat([]byte{0, 0xff}, api.MaxPlaintext/2))} {
		_, sealed := p.ask("POST /v1/encrypt", plain)
		if status, got := p.ask("POST /v1/decrypt", sealed); status != http.StatusOK || got != plain {
			t.Errorf("%d bytes came back as %d %.100q", len(plain), status, got)
		}
	}
}

func TestOnlyTheProgramIsAnswered(t *testing.T) {
	p := launched(t)
	port := p.URL[strings.LastIndex(p.URL, ":"):]
	for header, want := range map[string]int{
		"Host: localhost" + port: 200, "Host: plant.example" + port: 403, "Host: 127.0.0.1": 403,
		"Origin: https://plant.example": 403, "Origin: null": 403, "Origin: " + p.URL: 403,
		"Authorization: ": 401, "Authorization: Bearer ": 401, "Authorization: Bearer " + p.Token + "x": 401,
		"Authorization: Bearer " + p.launch: 401, "Authorization: Bearer " + p.plant.Admin.Token: 401,
	} {
		if status, reply := p.ask("GET /v1/whoami", "", header); status != want || strings.Contains(reply, "op1") != (want == 200) {
			t.Errorf("%s: got %d %s, want %d", header, status, reply, want)
		}
	}
	// The program's token means nothing to the ISM.
	asProgram := api.Client{Conn: p.plant.Conn, Token: p.Token}
	planttest.Refused(t, asProgram, api.LaunchExit, api.ExitRequest{Launch: p.Token}, api.NotSignedIn)
	planttest.Refused(t, asProgram, api.AskWhoami, api.None{}, api.NotSignedIn)

	p.Close()
	if status, reply := p.ask("GET /v1/whoami", ""); status == http.StatusOK {
		t.Errorf("after Close: %s", reply)
	}
}

// BenchmarkListenAndClose is what the API adds to a launch that never asks.
func BenchmarkListenAndClose(b *testing.B) {
	for b.Loop() {
		server, err := loopback.Listen(api.Client{}, nil)
		if err != nil {
			b.Fatal(err)
		}
		server.Close()
	}
}
