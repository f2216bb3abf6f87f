package launcher

import (
	"maps"

	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/launcher/internal/loopback"
)

// A loopbackAPI is where a program asks about its user, for as long as it runs.
type loopbackAPI struct {
	server *loopback.Server
	notes  []string
}

// open starts the server, and returns the launch's variables with its address
// and token added. Most programs never ask, so a program starts even on a
// machine without loopback.
func (q *loopbackAPI) open(conn api.Conn, granted api.Launch, tell func(api.Prompt)) map[string]string {
	server, err := loopback.Listen(api.Client{Conn: conn, Token: granted.Token}, tell)
	if err != nil {
		q.notes = []string{"The program ran without ICP_API, and could not ask about its user: " + err.Error() + "."}
		return granted.Env
	}
	q.server = server
	env := map[string]string{}
	maps.Copy(env, granted.Env)
	env["ICP_API"], env["ICP_API_TOKEN"] = server.URL, server.Token
	return env
}

// close must come before the exit is reported, so that no record of the
// program's follows it. It returns notes for the user.
func (q *loopbackAPI) close() []string {
	if q.server != nil {
		q.server.Close()
	}
	return q.notes
}
