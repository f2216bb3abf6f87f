package gateway

import (
	"fmt"
	"html"
	"net/http"
	"strings"

	"github.com/icp/icp/ism/api"
)

const pageLayout = `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="color-scheme" content="light dark">
<title>%[1]s</title>
<body style="font: 1.1rem/1.5 system-ui, sans-serif; max-width: 40rem; margin: 4rem auto; padding: 0 1rem">
<h1>%[1]s</h1>
<p>%[2]s</p>
<p>%[3]s</p>
<hr><small>Integrated Control Panel</small>
`

// page answers with a page of the gateway's own.
func (g *Gateway) page(w http.ResponseWriter, status int, what, next string) {
	h := w.Header()
	h.Set("Content-Type", "text/html; charset=utf-8")
	h.Set("Content-Security-Policy", "default-src 'none'; style-src 'unsafe-inline'")
	h.Set("X-Content-Type-Options", "nosniff")
	h.Set("Cache-Control", "no-store")
	w.WriteHeader(status)
	fmt.Fprintf(w, pageLayout, html.EscapeString(g.Title), html.EscapeString(what), html.EscapeString(next))
}

// refuse shows why the ISM did not permit a request.
func (g *Gateway) refuse(w http.ResponseWriter, err error) {
	e, status, lead := api.AsError(err), http.StatusServiceUnavailable, "The request cannot be decided just now: "
	switch {
	case isRefusal(err):
		status, lead = http.StatusForbidden, "Refused: "
	case e.Code == api.NotFound:
		status, lead = http.StatusNotFound, "Not found: "
	}
	g.page(w, status, lead+strings.TrimSuffix(e.Message, ".")+".", e.Hint)
}
