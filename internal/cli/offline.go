package cli

import (
	"os"

	"github.com/icp/icp/internal/home"
	"github.com/icp/icp/internal/offline"
	"github.com/icp/icp/ism/api"
)

func describeOffline(o *api.Offline) string {
	if o == nil {
		return ""
	}
	return "essential applications only, until " + moment(o.Until) + " at the latest"
}

// inOutage reports whether the station has been answering in the ISM's place.
func (e *env) inOutage() bool {
	station, ok := e.conn.(*offline.Conn)
	return ok && station.InOutage()
}

// approvalsOutOfReach keeps a station's list of prompts, which has no approvals, from passing for the ISM's.
func (e *env) approvalsOutOfReach() error {
	if !e.inOutage() {
		return nil
	}
	return api.Errorf(api.Unavailable, "the ISM cannot be reached, and only it knows what waits for an approval").WithHint("Try again once it is back.")
}

// leaveOffline deletes a station's caches, unless records would be lost with them.
func (e *env) leaveOffline(h *home.Home) error {
	conn, _ := e.connect() // with a damaged key there is nothing left to read
	if station, ok := conn.(*offline.Conn); ok {
		if s, _ := station.Status(); s.Waiting > 0 {
			return api.Errorf(api.Unavailable, "this station has %s that the ISM has not taken", count(s.Waiting, "offline record")).
				WithHint("Try again when the ISM can be reached and accepts the station. To give them up, delete %s.", h.OfflineDir())
		}
		station.Close()
	}
	return os.RemoveAll(h.OfflineDir())
}
