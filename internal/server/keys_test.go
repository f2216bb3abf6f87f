package server_test

import (
	"strings"
	"testing"

	"github.com/icp/icp/internal/server"
	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/ism/api"
)

func TestTheKeyThatSignsIdentitiesIsPublishedToAnybody(t *testing.T) {
	s := serve(t, server.Options{})
	published := s.get("/.well-known/jwks.json")
	if key := planttest.Do(t, s.admin(), api.IdentityKeys, api.None{}).Keys[0]; !strings.Contains(published, `"x":"`+key.X+`"`) {
		t.Errorf("published %s, want %+v", published, key)
	}
}
