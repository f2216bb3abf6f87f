package operator

import (
	"context"

	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/launcher"
	"github.com/icp/icp/ui/internal/widget"
)

// showLink always shows a web application's link, since a browser that was
// started may not have come up, or may be on another screen.
func (p *program) showLink(link launcher.Link) {
	w := p.workspace
	if link.URL == "" {
		return // it is no web application, or has just ended
	}
	how := "Open this link in a browser on this machine:"
	if link.Opened {
		how = "It is opening in the browser. If it does not, use this link:"
	}
	v := w.Show(p.title, widget.Heading(p.title), widget.Block{}, widget.Paragraph(how), widget.Block{}, widget.Block{Text: link.URL, Style: widget.Strong}, widget.Block{},
		widget.Note("The link works once, until "+w.FormatTime(link.Expires)+". The application stays open to that browser until you stop it or sign out."))
	again := func(open bool) func() { return func() { w.Close(v); p.newLink(open) } }
	v.Keys = []widget.Binding{
		widget.Bind("enter", "back to the menu", func() { w.Close(v) }),
		widget.Bind("b", "open the browser", again(true)),
		widget.Bind("n", "new link", again(false)),
		widget.Bind("x", "stop", func() { w.Close(v); p.askToStop() }),
	}
}

func (p *program) newLink(open bool) {
	widget.Fetch(p.workspace.Stack, func(context.Context, api.Client) (launcher.Link, error) { return p.NewLink(open), nil }, p.showLink)
}
