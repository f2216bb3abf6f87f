package api

// WebDecide is what a launch's gateway asks before each request that it passes on.
// The first use of each function in a launch is recorded as the event "web.open".
var WebDecide = declare[WebRequest, WebPass]("web.request", Reads, "Decide a request to a web application", RunningLaunch).with(WorksOffline)

// A WebLaunch is what a gateway needs. Headers and BasicAuth still hold their placeholders.
type WebLaunch struct {
	Origin    string            `json:"origin"` // the application's scheme and host
	Start     string            `json:"start"`  // the first page: a path, with any query
	Headers   map[string]string `json:"headers,omitempty"`
	BasicAuth string            `json:"basic_auth,omitempty"`
}

// A WebRequest is a browser's request, less all that could hold a secret.
type WebRequest struct {
	Method string `json:"method"`
	Path   string `json:"path"` // normalised, exactly as it will be sent
}

// A WebPass lets a request through.
type WebPass struct {
	// Identity is as in Asker. It names the function that the path belongs to.
	Identity string `json:"identity"`
}
