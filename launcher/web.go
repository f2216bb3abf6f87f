package launcher

import (
	"context"
	"encoding/base64"
	"fmt"
	"net/http"
	"os"
	"os/signal"
	"slices"
	"strings"
	"syscall"
	"time"

	"golang.org/x/net/http/httpguts"
	"golang.org/x/term"

	"github.com/icp/icp/internal/text/plain"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/launcher/internal/gateway"
	"github.com/icp/icp/launcher/internal/loopback"
)

const (
	decideTimeout = 20 * time.Second
	recheckEvery  = 5 * time.Second
)

// A web is the launch of a web application, which has a gateway in place of a process.
type web struct {
	onTerminal bool
	gateway    *gateway.Gateway
	first      Link
	signals    chan os.Signal // nil unless a command waits for the launch
}

// A Link lets one browser into a web application, once and soon.
type Link struct {
	URL string
	// Opened says that a browser was started on it.
	Opened  bool
	Expires time.Time
}

// Link returns the link with which a web application was launched. It is zero
// for any other program.
func (p *Program) Link() Link {
	if p.web == nil {
		return Link{}
	}
	return p.web.first
}

// NewLink returns a further link to a running web application, and starts a
// browser on it if open is set and there is one.
func (p *Program) NewLink(open bool) Link {
	if p.web == nil || closed(p.done) {
		return Link{}
	}
	url := p.web.gateway.Link()
	return Link{url, open && openBrowser(url, p.launcher.confined.Load()), time.Now().Add(gateway.TicketLifetime)}
}

// startWeb is start for a web application.
func (p *Program) startWeb(granted api.Launch) error {
	header, secrets, err := credentials(granted)
	if err != nil {
		return err
	}
	asLaunch := api.Client{Conn: p.client.Conn, Token: granted.Token}
	g, err := gateway.Open(gateway.Options{
		Title: p.Title, Origin: granted.Web.Origin, Start: granted.Web.Start, Header: header, Secrets: secrets,
		Recheck: recheckEvery, Now: time.Now,
		Sign: loopback.PromptHandler{Client: asLaunch, Tell: p.streams.announce}.Sign,
		Decide: func(ctx context.Context, method, path string) (string, error) {
			ctx, cancel := context.WithTimeout(ctx, decideTimeout)
			defer cancel()
			pass, err := api.WebDecide.Call(ctx, asLaunch, api.WebRequest{Method: method, Path: path})
			return pass.Identity, err
		},
	})
	if err != nil {
		return err
	}
	_ = p.entry.save() // so that a launcher that is killed still has its exit reported
	p.web = &web{gateway: g}
	command, waits := p.streams.(*callerStreams)
	if waits {
		p.web.onTerminal = command.Err != nil && term.IsTerminal(int(command.Err.Fd()))
		p.web.signals = make(chan os.Signal, 1)
		signal.Notify(p.web.signals, os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
	}
	p.web.first = p.NewLink(true)
	if waits {
		p.announce(command.Streams)
	}
	return nil
}

// announce writes the link as a command's result, and what to do as its message.
func (p *Program) announce(s Streams) {
	how := "Open this link in a browser on this machine. It works once, within five minutes."
	if p.web.first.Opened {
		how = "It is opening in the browser. If it does not, use this link, which works once."
	}
	if s.Err != nil {
		fmt.Fprintf(s.Err, "icp: %s is available until you press Ctrl+C.\n%s\n", plain.Line(p.Title), how)
	}
	if s.Out != nil {
		fmt.Fprintln(s.Out, p.web.first.URL)
	}
}

// superviseWeb is supervise for a web application. The launch ends only by
// being stopped, and has the status that a program stopped so would have.
func (p *Program) superviseWeb() {
	defer close(p.done)
	defer signal.Stop(p.web.signals)
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	go p.watch(ctx)

	by := syscall.SIGTERM
	select {
	case p.exit.Stopped = <-p.stop:
	case received := <-p.web.signals:
		by, _ = received.(syscall.Signal)
		p.exit.Stopped = "it was interrupted"
		if by == syscall.SIGINT && p.web.onTerminal { // elsewhere it is no key, but the usual way to end the launch
			p.exit.Interrupt = by
		}
	}
	p.web.gateway.Close()
	cancel()
	p.exit.Status = 128 + int(by)
	p.report(api.ExitRequest{Status: p.exit.Status, Stopped: p.exit.Stopped})
}

// credentials fills in a gateway's headers, and lists what is secret in them.
func credentials(granted api.Launch) (http.Header, []string, error) {
	// `echo secret | icp config set` stores a line break, which no header can mean.
	granted.Values = slices.Clone(granted.Values)
	for i, v := range granted.Values {
		granted.Values[i].Data = []byte(strings.TrimRight(string(v.Data), "\r\n"))
	}
	f := filler{launch: granted, fileOf: func(string) string { return "" }}
	header := http.Header{}
	fill := func(key, template string) string {
		value := f.fill(template, hidden)
		if !httpguts.ValidHeaderFieldValue(value) {
			f.fail(api.NewError(api.Invalid, "launcher.cannot_hold",
				"%s cannot hold %.80s, which has a line break or another control character", key, template).
				WithHint("An administrator can store it again with icp config set."))
		}
		return value
	}
	for name, template := range granted.Web.Headers {
		header.Set(name, fill("the header "+name, template))
	}
	if template := granted.Web.BasicAuth; template != "" {
		pair := fill("basic_auth", template)
		_, password, found := strings.Cut(pair, ":")
		if !found {
			f.fail(api.NewError(api.Invalid, "launcher.basic_auth_no_colon_between",
				"the basic_auth of %s has no colon between a name and a password", granted.App).
				WithHint(`An administrator can write it as "NAME:{{secret:password}}".`))
		}
		token := base64.StdEncoding.EncodeToString([]byte(pair))
		header.Set("Authorization", "Basic "+token)
		f.secrets = append(f.secrets, password, strings.TrimRight(token, "="))
	}
	return header, f.secrets, f.err
}
