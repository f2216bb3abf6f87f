package cli_test

import (
	"bufio"
	"bytes"
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/cookiejar"
	"net/http/httptest"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/icp/icp/internal/testkit/testenv"
)

// openWeb starts `icp run PATH`, and returns the link that it prints and a way to wait for its end.
func (w *workstation) openWeb(path string) (cmd *exec.Cmd, link string, wait func() (status int, said string)) {
	w.t.Helper()
	cmd, said := w.command("icp", "run", path), new(bytes.Buffer)
	cmd.Stderr = said
	out, err := cmd.StdoutPipe()
	w.check(err)
	w.check(cmd.Start())
	w.t.Cleanup(func() { _ = cmd.Process.Kill() })
	wait = func() (int, string) {
		_ = cmd.Wait()
		return cmd.ProcessState.ExitCode(), said.String()
	}
	if link, err = bufio.NewReader(out).ReadString('\n'); err != nil {
		status, said := wait()
		w.t.Fatalf("icp run ended with %d: %s", status, said)
	}
	return cmd, strings.TrimSpace(link), wait
}

func wantTexts(t *testing.T, got string, wants ...string) {
	t.Helper()
	for _, want := range wants {
		if !strings.Contains(got, want) {
			t.Errorf("%q is not in:\n%s", want, got)
		}
	}
}

const nginxConf = `
daemon off;
master_process off;
pid nginx.pid;
events {}
http {
	log_format seen '$request_uri $status user=$remote_user cookie=$http_cookie identity=$http_x_icp_identity';
	access_log access.log seen;
	client_body_temp_path tmp; proxy_temp_path tmp; fastcgi_temp_path tmp; uwsgi_temp_path tmp; scgi_temp_path tmp;
	default_type text/html;
	server {
		listen %s;
		root site;
		auth_basic "Orders";
		auth_basic_user_file htpasswd;
	}
}
`

// The first page visits the others, and reports what the browser was shown.
const ordersPage = `<!doctype html><h1>Open orders</h1><pre id="seen"></pre>
<iframe src="/list/more"></iframe><iframe src="/print/"></iframe><iframe src="/list/..;/PRINT/"></iframe>
<script>
onload = () => {
	const texts = [...document.querySelectorAll("iframe")].map((f, i) => "frame " + i + ": " + f.contentDocument.body.innerText.replace(/\s+/g, " "));
	seen.textContent = [...texts, "host: " + location.hostname, "cookies: [" + document.cookie + "]"].join("\n");
};
</script>`

func (w *workstation) nginx(program string) (address string) {
	free, err := net.Listen("tcp", "127.0.0.1:0")
	w.check(err)
	address = free.Addr().String()
	w.check(free.Close())
	for path, text := range map[string]string{"list": ordersPage, "list/more": "More orders", "print": "Printed in bulk"} {
		w.check(os.MkdirAll(w.path("site/"+path), 0o700))
		w.write("site/"+path+"/index.html", text)
	}
	w.write("htpasswd", "panel:{PLAIN}turbine hall 7\n")
	w.write("nginx.conf", fmt.Sprintf(nginxConf, address))
	server := exec.CommandContext(w.t.Context(), program, "-p", w.dir, "-c", "nginx.conf", "-e", "stderr")
	server.Stderr = w.t.Output()
	w.check(server.Start())
	w.t.Cleanup(func() { _ = server.Wait() })
	testenv.Until(w.t, "nginx listens", func() bool {
		conn, err := net.Dial("tcp", address)
		return err == nil && conn.Close() == nil
	})
	return address
}

// chromium returns the page at url as the browser leaves it.
func (w *workstation) chromium(program, url string) string {
	w.t.Helper()
	args := []string{
		"--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking", "--disable-component-update",
		"--disable-sync", "--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE *.localhost, EXCLUDE 127.0.0.1",
		"--user-data-dir=" + w.path("profile"), "--dump-dom", url,
	}
	if os.Geteuid() == 0 {
		args = append(args, "--no-sandbox") // it does not start as root otherwise
	}
	ctx, cancel := context.WithTimeout(w.t.Context(), 3*time.Minute)
	defer cancel()
	cmd, said := exec.CommandContext(ctx, program, args...), new(bytes.Buffer)
	cmd.Env, cmd.Stderr, cmd.WaitDelay = []string{"PATH=" + os.Getenv("PATH"), "HOME=" + w.dir}, said, 10*time.Second
	page, err := cmd.Output()
	if err != nil {
		w.t.Fatalf("chromium: %v\n%s", err, said)
	}
	return string(page)
}

func TestChromiumReachesAProtectedNginxOnlyThroughTheGateway(t *testing.T) {
	nginx, chromium := testenv.Program(t, "nginx"), testenv.Program(t, "chromium")
	w := newWorkstation(t, "")
	address := w.nginx(nginx)
	w.write("orders.toml", fmt.Sprintf(`
[apps.orders]
mode = "web"
url = "http://%s/"
basic_auth = "panel:{{secret:password}}"
functions = { list.href = "/list/", print.href = "/print/" }
[users.admin]
grants = ["orders/*"]
denies = ["orders/print"]`, address))
	w.do("", "apply", "orders.toml")
	w.do("turbine hall 7\n", "config", "set", "orders", "password")
	_, link, wait := w.openWeb("orders/list")

	page := w.chromium(chromium, link)
	wantTexts(t, page, "Open orders", "frame 0: More orders", ".localhost\ncookies: []",
		"frame 1: list Refused: admin may not use orders/print", "frame 2: list Refused: admin may not use orders/print")
	direct := w.chromium(chromium, "http://"+address+"/list/?direct")
	log, err := os.ReadFile(w.path("access.log"))
	w.check(err)
	wantTexts(t, string(log), "/list/ 200 user=panel cookie=- identity=ey", "/list/more 301", "/list/?direct 401 user=- cookie=- identity=-")
	if strings.Contains(direct, "Open orders") || strings.Contains(strings.ToLower(string(log)), "/print") {
		t.Errorf("going direct showed\n%s\nand nginx logged\n%s", direct, log)
	}

	w.write("revoke.toml", "[users.admin]\ngrants = []")
	w.do("", "apply", "revoke.toml")
	status, said := wait()
	wantTexts(t, fmt.Sprint(status, said), "143", "was stopped: admin may no longer use orders/list")
	wantTexts(t, w.do("", "audit", "tail", "-n", "50", "--app", "orders"), "launch ", "web.request    denied", "launch.revoke", "exit ")
}

func TestIcpRunOpensTheBrowserAndLastsUntilItIsInterrupted(t *testing.T) {
	app := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		fmt.Fprint(w, r.URL, " for ", r.Header.Get("X-User"), " with a key: ", r.Header.Get("X-Key") == "k3y")
	}))
	defer app.Close()
	w := newWorkstation(t, fmt.Sprintf("mode = 'web'\nurl = '%s/shop?a=1'\nheaders = { X-User = '{{user}}', X-Key = '{{secret:key}}' }", app.URL))
	w.do("k\n3y", "config", "set", "tool", "key")
	refused, _ := w.command("icp", "run", "tool").CombinedOutput()
	wantTexts(t, string(refused), "the header X-Key cannot hold {{secret:key}}")

	w.do("k3y\r\n", "config", "set", "tool", "key")
	w.check(os.WriteFile(w.path("browser"), []byte("#!/bin/sh\necho \"$1 token=$ICP_TOKEN.\" >opened\n"), 0o700))
	w.env = append(w.env, "BROWSER="+w.path("browser"))
	cmd, link, wait := w.openWeb("tool")
	testenv.Until(t, "the browser is given the link and no token", func() bool {
		opened, _ := os.ReadFile(w.path("opened"))
		return string(opened) == link+" token=.\n"
	})
	jar, _ := cookiejar.New(nil)
	resp, err := (&http.Client{Jar: jar}).Get(link)
	w.check(err)
	defer resp.Body.Close()
	page, _ := io.ReadAll(resp.Body)
	wantTexts(t, string(page), "/shop?a=1 for admin with a key: true")
	wantTexts(t, w.do("", "session", "list"), "tool")

	w.check(cmd.Process.Signal(syscall.SIGINT))
	status, said := wait()
	wantTexts(t, fmt.Sprint(status, said), "130", "opening in the browser", "it was interrupted")
	wantTexts(t, w.do("", "audit", "tail", "-n", "1", "--event", "exit"), " ok ", "status: 130")
}
