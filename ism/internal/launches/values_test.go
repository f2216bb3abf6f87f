package launches_test

import (
	"fmt"
	"reflect"
	"strings"
	"testing"

	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/ism/api"
)

func TestStoredValuesKeepTheirLastHundredVersionsUpToTheirSize(t *testing.T) {
	t.Parallel()
	p := planttest.New(t, launchPolicy)
	for i := range 101 {
		p.Set("sheet", "pw", fmt.Sprint("v", i+1), "")
	}
	ref := api.ConfigRef{App: "sheet", Name: "PW", Version: 1}
	planttest.Refused(t, p.Admin, api.ConfigRollback, ref, api.NotFound)
	ref.Version = 2
	planttest.Do(t, p.Admin, api.ConfigRollback, ref)
	ref.Version = 0
	if got := planttest.Do(t, p.Admin, api.ConfigGet, ref); !reflect.DeepEqual(got, api.Secret{Name: "pw", Version: 102, Data: []byte("v2")}) {
		t.Errorf("got %+v", got)
	}
	p.Set("sheet", "big", strings.Repeat("x", api.MaxValueSize), "")
	planttest.Refused(t, p.Admin, api.ConfigSet, api.ConfigSetRequest{App: "sheet", Name: "big", Data: make([]byte, api.MaxValueSize+1)}, api.Invalid)
	planttest.Refused(t, p.Admin, api.ConfigSet, api.ConfigSetRequest{App: "sheet", Name: "../up"}, api.Invalid)
	planttest.Refused(t, p.Admin, api.ConfigSet, api.ConfigSetRequest{App: "sheet", Name: "x", FixedPath: new("relative.ini")}, api.Invalid)
}
