package server

import (
	"net/http"

	"github.com/icp/icp/ism/api"
)

const keysPath = "/.well-known/jwks.json"

// serveKeys answers at the address where JWT libraries look for a key set.
func (s *Server) serveKeys(w http.ResponseWriter, r *http.Request) {
	s.serveCall(w, r, api.IdentityKeys.Name)
}
