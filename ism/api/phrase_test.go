package api_test

import (
	"encoding/json"
	"fmt"
	"testing"

	"github.com/icp/icp/ism/api"
)

func TestAnErrorCarriesItsKeyAndArgumentsBesideItsEnglish(t *testing.T) {
	why := api.Say("locked.idle", "it was idle for %s", "15m")
	for want, err := range map[string]error{
		`{"code":"not_found","message":"there is no user \"abc\" among 7","hint":"Ask lead1.","key":"t.unknown","args":[{"text":"abc"},{"text":"7"}],"hint_key":"t.unknown.hint","hint_args":[{"text":"lead1"}]}`: api.NewError(
			api.NotFound, "t.unknown", "there is no user %.3q among %d", "abcdef", 7).WithHint("Ask %s.", "lead1"),
		`{"code":"denied","message":"locked: it was idle for 15m","key":"t.locked","args":[{"key":"locked.idle","args":[{"text":"15m"}],"text":"it was idle for 15m"}]}`: api.NewError(
			api.Denied, "t.locked", "locked: %s", why),
		`{"code":"denied","message":"locked: it w","key":"t.locked","args":[{"text":"it w"}]}`: api.NewError(api.Denied, "t.locked", "locked: %.4s", why),
		`{"code":"invalid","message":"line 2: no","key":"t.line","args":[{"text":"2"},{"key":"t.no","text":"no"}]}`: api.NewError(
			api.Invalid, "t.line", "line %d: %v", 2, api.NewError(api.Invalid, "t.no", "no")),
		`{"code":"invalid","message":"reading: no"}`:      fmt.Errorf("reading: %w", api.NewError(api.Invalid, "t.no", "no")),
		`{"code":"failed","message":"no 1","hint":"Go."}`: api.Errorf(api.Failed, "no %d", 1).WithHint("Go."),
	} {
		if got, _ := json.Marshal(api.AsError(err)); string(got) != want {
			t.Errorf("got  %s\nwant %s", got, want)
		}
	}
}
