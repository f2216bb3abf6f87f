package offline

import (
	"testing"

	"github.com/icp/icp/ism/api"
)

func TestTheStationHandlesExactlyWhatIsDeclaredToWorkOffline(t *testing.T) {
	for _, d := range api.Declarations() {
		if _, handled := handlers()[d.Name]; handled != d.Has(api.WorksOffline) {
			t.Errorf("%s: has a handler: %v; is declared with api.WorksOffline: %v", d.Name, handled, !handled)
		}
	}
}
