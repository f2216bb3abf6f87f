package gate_test

import (
	"testing"

	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/storetest"
)

func TestARecordThatIsAlteredAfterItWasReadIsRefused(t *testing.T) {
	t.Parallel()
	p := planttest.New(t, "")
	planttest.Do(t, p.Admin, api.Whoami, api.None{})
	storetest.Tamper(t, p, func(x storetest.Tampering) {
		sealed := x.Get("state")
		sealed[len(sealed)-1] ^= 1
		x.Put("state", sealed)
	})
	_, err := api.Whoami.Call(t.Context(), p.Admin, api.None{})
	planttest.WantError(t, err, api.Damaged, "damaged or was altered")
}
