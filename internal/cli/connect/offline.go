package connect

import (
	"errors"
	"io/fs"
	"os"

	"github.com/icp/icp/internal/cli/command"
	"github.com/icp/icp/internal/cli/console"
	"github.com/icp/icp/internal/client/offline"
	"github.com/icp/icp/internal/home"
	"github.com/icp/icp/ism/api"
)

// removeOfflineData deletes a station's caches, unless records might be lost with them.
func removeOfflineData(e *command.Env, h *home.Home) error {
	_, err := os.Stat(h.OfflineDir())
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	if key, err := h.Station(); key == nil && (err == nil || api.Is(err, api.Damaged)) {
		return os.RemoveAll(h.OfflineDir()) // without the station's key they cannot be read
	}
	conn, err := e.Connect()
	station, ok := conn.(*offline.Conn)
	var status offline.Status
	if ok {
		status, err = station.Status()
		station.Close()
	} else if err == nil {
		err = errors.New("this command names another server")
	}
	const hint = "Try again when the ISM can be reached and accepts the station. To give them up, delete %s."
	switch {
	case err != nil:
		return api.Errorf(api.Unavailable, "offline records may wait here, and cannot be counted: %v", err).WithHint(hint, h.OfflineDir())
	case status.Waiting > 0:
		return api.Errorf(api.Unavailable, "this station has %s that the ISM has not taken", console.Count(status.Waiting, "offline record")).WithHint(hint, h.OfflineDir())
	}
	return os.RemoveAll(h.OfflineDir())
}
