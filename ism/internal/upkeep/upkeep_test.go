package upkeep_test

import (
	"fmt"
	"testing"

	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/ism/api"
)

func TestUpkeepFindsAValueThatOnlyAnotherSystemLacks(t *testing.T) {
	t.Parallel()
	p := planttest.New(t, "")
	p.Apply("[apps.display.windows]\ncommand = ['display.exe']\nenv = { KEY = '{{secret:licence}}' }")
	planttest.WantText(t, fmt.Sprint(planttest.Do(t, p.Admin, api.Upkeep, api.UpkeepRequest{System: "linux"}).MissingValues), "display licence")
}
