package ism

import (
	"encoding/json"
	"testing"

	"github.com/icp/icp/ism/api"
)

func FuzzALaunchIsFoundInTheStartOfItsExit(f *testing.F) {
	f.Add([]byte(`{"status":{"launch":"inner"},"launch":"a.b","saved":[`))
	f.Fuzz(func(t *testing.T, data []byte) {
		launchNamedIn(data) // it must not panic
		whole, _ := json.Marshal(api.ExitRequest{Launch: "id.secret", Saved: []api.SavedFile{{Data: data}}})
		if got := launchNamedIn(whole[:len(whole)-4-len(data)]); got != "id.secret" {
			t.Errorf("got %q from %s", got, whole)
		}
	})
}
