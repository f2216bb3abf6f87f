package ism_test

import (
	"testing"
	"time"

	"github.com/icp/icp/internal/planttest"
	"github.com/icp/icp/ism/api"
)

const day = 24 * time.Hour

func stationSamples(t *testing.T) map[string]sample {
	hall := api.Named{Name: "hall"}
	enrolled := func(request any, want string) sample {
		return sample{func(p *planttest.Plant, _ api.Client) any { p.Station("hall"); return request }, want}
	}
	return map[string]sample{
		"station.add":    fixed(hall, `"state":"waiting"`),
		"station.list":   enrolled(api.Page{}, `"state":"enrolled"`),
		"station.revoke": enrolled(hall, `"name":"hall"`),
		"station.remove": enrolled(hall, `"name":"hall"`),
		"station.enroll": {func(p *planttest.Plant, _ api.Client) any {
			return api.StationEnrollRequest{Code: planttest.Do(t, p.Admin, api.StationAdd, hall).Code, PublicKey: planttest.StationKey(t)}
		}, `"station":"hall"`},
		"station.renew": {func(p *planttest.Plant, _ api.Client) any {
			pass(p, 31*day)
			return api.StationRenewRequest{PublicKey: planttest.StationKey(t)}
		}, `"certificate":"MII`},
	}
}
