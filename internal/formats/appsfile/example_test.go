package appsfile_test

import (
	"os"
	"reflect"
	"testing"

	"github.com/icp/icp/internal/formats/appsfile"
	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/ism/api"
)

func TestTheExampleAppliesAsItStandsAndSurvivesAnExport(t *testing.T) {
	example, err := os.ReadFile("../../../apps.toml.example")
	if err != nil {
		t.Fatal(err)
	}
	plant := planttest.New(t, string(example))
	asked := api.CheckBatchRequest{Questions: []api.Question{
		{User: "operator1", Path: "worksheet/permits/apply"}, {User: "lead1", Path: "worksheet/permits/apply"}, {User: "lead1", Path: "display"},
	}}
	if got := planttest.Do(t, plant.Admin, api.CheckBatch, asked).Items; !reflect.DeepEqual(got, []bool{true, false, true}) {
		t.Errorf("%v: got %v", asked.Questions, got)
	}
	exported := appsfile.Format(planttest.Do(t, plant.Admin, api.Export, api.None{}))
	if reply := plant.Apply(string(exported)); reply.ChangeCount != 0 {
		t.Errorf("applying the export made changes: %+v", reply.Changes)
	}
}
