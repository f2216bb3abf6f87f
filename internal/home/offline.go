package home

import (
	"slices"

	"github.com/icp/icp/internal/client/offline"
	"github.com/icp/icp/internal/wire"
	"github.com/icp/icp/ism/api"
)

// OfflineDir returns where a station keeps what an outage needs.
func (h *Home) OfflineDir() string { return h.path("offline") }

// Offline returns a connection that works through an outage of conn, or nil if
// the home is not a station of the ISM at addresses. If another ISM does not
// answer, that is not an outage, and if it refuses the station, the caches stay.
func (h *Home) Offline(conn api.Conn, addresses []wire.Address) *offline.Conn {
	own, _ := wire.ParseAddresses(h.Server) // with no server, no address matches
	if !slices.ContainsFunc(addresses, func(a wire.Address) bool { return a.Host != "" && slices.Contains(own, a) }) {
		return nil
	}
	station, _ := h.Station() // AsStation reports a damaged one
	if station == nil {
		return nil
	}
	return offline.New(conn, offline.Options{Dir: h.OfflineDir(), Key: station.Key})
}
