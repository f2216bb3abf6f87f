package ui

import (
	"context"

	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/launcher"
)

// showLink always shows a web application's link, since a browser that was
// started may not have come up, or may be on another screen.
func (p *program) showLink(link launcher.Link) {
	s := p.seat
	if link.URL == "" {
		return // it is no web application, or has just ended
	}
	how := "Open this link in a browser on this machine:"
	if link.Opened {
		how = "It is opening in the browser. If it does not, use this link:"
	}
	v := s.view(p.title, heading(p.title), fact{}, paragraph(how), fact{}, fact{text: link.URL, tone: strong}, fact{},
		aside("The link works once, until "+s.clock(link.Expires)+". The application stays open to that browser until you stop it or sign out."))
	again := func(open bool) func() { return func() { s.close(v); p.relink(open) } }
	v.keys = []binding{
		bind("enter", "back to the menu", func() { s.close(v) }),
		bind("b", "open the browser", again(true)),
		bind("n", "new link", again(false)),
		bind("x", "stop", func() { s.close(v); p.askToStop() }),
	}
}

func (p *program) relink(open bool) {
	fetch(p.seat, func(context.Context, api.Client) (launcher.Link, error) { return p.NewLink(open), nil }, p.showLink)
}
