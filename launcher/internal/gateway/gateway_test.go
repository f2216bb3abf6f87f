package gateway

import (
	"bufio"
	"compress/gzip"
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"sync/atomic"
	"testing"
	"testing/iotest"
	"time"

	"golang.org/x/net/websocket"
	"pgregory.net/rapid"

	"github.com/icp/icp/internal/testkit/testenv"
	"github.com/icp/icp/ism/api"
)

const (
	apiKey   = "key/0123456789abcdef"
	password = "tiger"
)

// A rig is a gateway with its application, and a client that has been let in.
type rig struct {
	*Gateway
	t       *testing.T
	app     *httptest.Server
	pass    string // the gateway's cookie, as a client sends it
	reached chan *http.Request
	verdict atomic.Pointer[api.Error]
	asked   chan string
	ahead   atomic.Int64
}

func newRig(t *testing.T, app http.HandlerFunc) *rig {
	t.Parallel()
	r := &rig{t: t, reached: make(chan *http.Request, 100), asked: make(chan string)}
	r.app = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) {
		r.reached <- req.Clone(context.Background())
		if app != nil {
			app(w, req)
		}
	}))
	t.Cleanup(r.app.Close)
	var err error
	r.Gateway, err = Open(Options{
		Title: "Orders", Origin: r.app.URL, Start: "/start?a=1", Recheck: 5 * time.Millisecond,
		Header: http.Header{"Authorization": {"Bearer " + apiKey}, "X-User": {"rep"}}, Secrets: []string{apiKey, password},
		Now: func() time.Time { return time.Now().Add(time.Duration(r.ahead.Load())) },
		Decide: func(_ context.Context, _, path string) (string, error) {
			verdict := r.verdict.Load()
			select {
			case r.asked <- path:
			default:
			}
			switch {
			case verdict != nil:
				return "", verdict
			case strings.HasPrefix(path, "/print"):
				return "", api.Errorf(api.Denied, "rep may not use <print>")
			}
			return "identity for " + path, nil
		},
	})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(r.Close)
	r.pass, _, _ = strings.Cut(r.follow(r.Link()).header.Get("Set-Cookie"), ";")
	return r
}

type reply struct {
	status int
	header http.Header
	body   string
}

// send writes a request byte for byte. It adds the Host and the gateway's cookie unless they are given.
func (r *rig) send(line string, headers ...string) reply {
	r.t.Helper()
	text := strings.Join(append([]string{line + " HTTP/1.1"}, headers...), "\r\n") + "\r\n"
	for name, value := range map[string]string{"Host": r.auth.shared, "Cookie": r.pass} {
		if !strings.Contains(text, "\n"+name+":") {
			text += name + ": " + value + "\r\n"
		}
	}
	conn, err := net.Dial("tcp", r.auth.shared)
	if err != nil {
		r.t.Fatal(err)
	}
	defer conn.Close()
	fmt.Fprint(conn, text+"\r\n")
	resp, err := http.ReadResponse(bufio.NewReader(conn), nil)
	if err != nil {
		r.t.Fatal(err)
	}
	defer resp.Body.Close()
	body, _ := io.ReadAll(resp.Body)
	return reply{resp.StatusCode, resp.Header, string(body)}
}

func (r *rig) follow(link string, headers ...string) reply {
	r.t.Helper()
	u, _ := url.Parse(link)
	return r.send("GET "+u.RequestURI(), append(headers, "Host: "+u.Host, "Cookie: none=1")...)
}

func want[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}

func TestATicketWorksOnceAndSoon(t *testing.T) {
	r := newRig(t, nil)
	link, late := r.Link(), r.Link()
	want(t, "a prefetch", r.follow(link, "Sec-Purpose: prefetch").status, http.StatusForbidden)
	first := r.follow(link)
	want(t, "where it leads", first.header.Get("Location"), "http://"+r.auth.shared+"/start?a=1")
	want(t, "the cookie", first.header.Get("Set-Cookie"), r.pass+"; Path=/; HttpOnly; SameSite=Lax")
	want(t, "a second use", r.follow(link).status, http.StatusForbidden)
	r.ahead.Store(int64(TicketLifetime))
	want(t, "a late use", r.follow(late).status, http.StatusForbidden)
	want(t, "no ticket", r.follow("http://"+r.auth.shared+enterPath).status, http.StatusForbidden)
}

func TestABrowserGetsItsCookieOnlyAtAHostOfItsOwn(t *testing.T) {
	r := newRig(t, nil)
	const chrome = "User-Agent: Mozilla/5.0 Chrome/156.0 Safari/537.36"
	first := r.follow(r.Link(), chrome)
	want(t, "the cookie for 127.0.0.1", first.header.Get("Set-Cookie"), "")
	second := r.follow(first.header.Get("Location"), chrome)
	want(t, "where it leads", second.header.Get("Location"), "http://"+r.auth.private+"/start?a=1")
	pass, _, _ := strings.Cut(second.header.Get("Set-Cookie"), ";")
	want(t, "at its own host", r.send("GET /", "Host: "+r.auth.private, "Cookie: "+pass+"; by_script=1").status, http.StatusOK)
	want(t, "the cookies passed on", (<-r.reached).Header.Get("Cookie"), "by_script=1")
	want(t, "at the shared one", r.send("GET /", "Cookie: "+pass).status, http.StatusForbidden)
}

func TestWhatIsRefusedNeverReachesTheApplication(t *testing.T) {
	r := newRig(t, nil)
	for request, status := range map[string]int{
		"GET /|Cookie: " + r.auth.cookie + "=guess": 403, "GET /|Cookie: " + r.auth.cookie + "=": 403,
		"GET /|Host: rebound.example": 421, "GET /|Host: other.localhost": 421, "GET http://" + r.auth.shared + "/": 421,
		"POST /|Origin: http://127.0.0.1:1": 403, "POST /|Origin: null": 403, "GET /|Sec-Fetch-Site: same-site": 403,
		"GET /delete|Sec-Fetch-Site: cross-site|Sec-Fetch-Dest: document": 403, "GET /start?a=1|Sec-Fetch-Site: cross-site|Sec-Fetch-Dest: iframe": 403,
		"TRACE /": 405, "trace /": 405, "TRACK /": 405, "GET /|Connection: Upgrade|Upgrade: h2c": 405, "OPTIONS *": 400,
		"GET /print": 403, "GET //print": 403, "GET /x/../print": 403, "GET /x/%2e%2e/%70rint": 403, "GET /x/..;/print": 403,
		"GET /x/..%2fprint": 400, `GET /x\..\print`: 400, "GET /%2570rint": 400,
	} {
		lines := strings.Split(request, "|")
		want(t, request, r.send(lines[0], lines[1:]...).status, status)
	}
	want(t, "the refusal is escaped", strings.Contains(r.send("GET /print").body, "rep may not use &lt;print&gt;"), true)
	r.verdict.Store(api.Errorf(api.Unavailable, "no ISM"))
	want(t, "without the ISM", r.send("GET /").status, http.StatusServiceUnavailable)
	want(t, "requests that arrived", len(r.reached), 0)
}

func TestTheApplicationGetsWhatWasCheckedAndNothingForged(t *testing.T) {
	r := newRig(t, nil)
	forged := []string{"X-Icp-Identity", "X_Icp_Identity", "X.Icp.Identity", "x-icp-user", "X-User", "X_User", "Authorization", "Forwarded",
		"X-Forwarded-For", "X-Forwarded-User", "X-Real-IP", "X-Original-URL", "X-Rewrite-URL", "Remote-User", "Proxy", "X-HTTP-Method-Override"}
	own := "http://" + r.auth.shared
	headers := []string{"Connection: X-Icp-Identity, Authorization", "Origin: " + own, "Referer: " + own + "/list", "Cookie: " + r.pass + "; neighbours=forged", "X-Csrf: kept"}
	for _, name := range forged {
		headers = append(headers, name+": forged")
	}
	r.send("POST //a/./x/../%62;v=1/c%20d?q=%2F;x", headers...)
	got := <-r.reached
	want(t, "the target", got.RequestURI, "/a/b/c%20d?q=%2F;x")
	want(t, "the host", "http://"+got.Host, r.app.URL)
	for name, value := range map[string]string{
		IdentityHeader: "identity for /a/b/c%20d", "Authorization": "Bearer " + apiKey, "X-User": "rep", "X-Csrf": "kept",
		"Origin": r.app.URL, "Referer": r.app.URL + "/list", "Cookie": "",
	} {
		want(t, name, strings.Join(got.Header.Values(name), ","), value)
	}
	want(t, fmt.Sprint("forgeries in ", got.Header), strings.Contains(fmt.Sprint(got.Header), "forged"), false)
}

func TestRedirectsAndCookiesLeadThroughTheGateway(t *testing.T) {
	r := newRig(t, func(w http.ResponseWriter, req *http.Request) {
		w.Header()["Set-Cookie"] = req.URL.Query()["cookie"]
		w.Header().Set("Location", strings.Replace(req.URL.Query().Get("to"), "SELF", req.Host, 1))
		w.WriteHeader(http.StatusFound)
	})
	own := "http://" + r.auth.shared
	for to, leads := range map[string]string{
		"http://SELF/a?b#c": own + "/a?b#c", "https://SELF": own + "/", "//SELF//x.example": own + "//x.example", "/a": "/a", "https://sso.example/": "https://sso.example/",
	} {
		want(t, to, r.send("GET /?"+url.Values{"to": {to}}.Encode()).header.Get("Location"), leads)
		<-r.reached
	}
	set := r.send("GET /?" + url.Values{"cookie": {
		"session=s1; Path=/; HttpOnly; Secure; Domain=orders.example", "csrf=c1; Path=/; Secure; Domain=orders.example; Max-Age=999", r.auth.cookie + "=x",
	}}.Encode())
	want(t, "the browser's cookies", strings.Join(set.header.Values("Set-Cookie"), "|"), "csrf=c1; Path=/; SameSite=Lax")
	<-r.reached
	r.send("GET /?cookie="+url.QueryEscape("session=; Path=/; Max-Age=0"), "Cookie: csrf=c1; session=planted; "+r.pass)
	want(t, "the application's cookies", (<-r.reached).Header.Get("Cookie"), "session=s1; csrf=c1")
	r.send("GET /")
	want(t, "after signing out", (<-r.reached).Header.Get("Cookie"), "")
}

func TestTheBrowserNeverSeesTheCredentials(t *testing.T) {
	r := newRig(t, func(w http.ResponseWriter, req *http.Request) {
		w.Header().Set("X-Debug", req.Header.Get("Authorization"))
		w.WriteHeader(http.StatusEarlyHints)
		w.Header().Set("Content-Encoding", "gzip")
		w.WriteHeader(map[string]int{"/ok": 200, "/error": 500}[req.URL.Path])
		packed := gzip.NewWriter(w)
		defer packed.Close()
		fmt.Fprintf(packed, "%s %s %s", req.Header.Get("Authorization"), url.QueryEscape(apiKey), password)
	})
	stars := "Bearer " + strings.Repeat("*", len(apiKey))
	ok, failed := r.send("GET /ok", "Accept-Encoding: gzip, br"), r.send("GET /error")
	want(t, "a page", ok.body, stars+" "+strings.Repeat("*", len(apiKey)+2)+" "+password)
	want(t, "its header", ok.header.Get("X-Debug"), stars)
	want(t, "an error page", strings.Trim(failed.body, "* "), "Bearer")
	r.app.Close()
	down := r.send("GET /ok")
	want(t, "a dead application", down.status == http.StatusBadGateway && !strings.Contains(fmt.Sprint(down), apiKey), true)
}

func TestMaskingDoesNotDependOnHowABodyArrives(t *testing.T) {
	s := secrets{[]rune("abab"), []rune("bca")}
	testenv.Property(t, func(t *rapid.T) {
		var text []byte
		var pieces []io.Reader
		for _, piece := range rapid.SliceOf(rapid.StringOfN(rapid.RuneFrom([]rune("abc")), 1, 6, -1)).Draw(t, "pieces") {
			text, pieces = append(text, piece...), append(pieces, strings.NewReader(piece))
		}
		whole := append([]byte{}, text...)
		s.mask(text, whole)
		got, err := io.ReadAll(&maskedBody{secrets: s, source: io.NopCloser(iotest.HalfReader(io.MultiReader(pieces...))), atEnd: func() {}})
		if err != nil || string(got) != string(whole) || strings.Contains(string(got), "abab") || strings.Contains(string(got), "bca") {
			t.Fatalf("%s became %s, want %s (%v)", text, got, whole, err)
		}
	})
}

func TestAWebSocketLastsAsLongAsItsPermissionAndItsLaunch(t *testing.T) {
	r := newRig(t, websocket.Handler(func(ws *websocket.Conn) { _, _ = io.Copy(ws, ws) }).ServeHTTP)
	dial := func(origin string) (*websocket.Conn, error) {
		config, _ := websocket.NewConfig("ws://"+r.auth.shared+"/live", origin)
		config.Header.Set("Cookie", r.pass)
		return websocket.DialConfig(config)
	}
	open := func() *websocket.Conn {
		ws, err := dial("http://" + r.auth.shared)
		if err != nil {
			t.Fatal(err)
		}
		_ = ws.SetDeadline(time.Now().Add(time.Minute))
		return ws
	}
	var text string
	if _, err := dial("http://127.0.0.1:1"); err == nil {
		t.Error("another origin opened a WebSocket")
	}
	ws := open()
	want(t, "its credentials", (<-r.reached).Header.Get("Authorization"), "Bearer "+apiKey)
	r.verdict.Store(api.Errorf(api.Unavailable, "no ISM"))
	for range 3 {
		<-r.asked
	}
	if websocket.Message.Send(ws, "ping") != nil || websocket.Message.Receive(ws, &text) != nil || text != "ping" {
		t.Errorf("during an outage the echo is %q", text)
	}
	r.verdict.Store(api.Errorf(api.Denied, "no more"))
	want(t, "after a refusal", websocket.Message.Receive(ws, &text), io.EOF)

	r.verdict.Store(nil)
	ws = open()
	r.Close()
	want(t, "after the launch", websocket.Message.Receive(ws, &text), io.EOF)
}

func TestAnErrorPageThatCannotBeSearchedIsNotShown(t *testing.T) {
	headers := map[string]string{"Content-Encoding": "deflate", "Content-Type": "text/html; charset=UTF-16LE"}
	r := newRig(t, func(w http.ResponseWriter, req *http.Request) {
		w.Header().Set(req.URL.Path[1:], headers[req.URL.Path[1:]])
		w.WriteHeader(http.StatusInternalServerError)
	})
	for name, value := range headers {
		want(t, "the status with "+value, r.send("GET /"+name).status, http.StatusBadGateway)
	}
}
