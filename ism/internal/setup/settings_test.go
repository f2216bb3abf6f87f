package setup_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/ism/api"
)

func TestAnAdjustmentOutlastsTheProfileAndADefaultFollowsIt(t *testing.T) {
	t.Parallel()
	p := planttest.New(t, "[settings]\npassword_profile = 'nerc'\npassword_min_length = 15\npassword_max_age = 'never'")
	shown := func() string {
		var all []string
		for _, s := range planttest.Do(t, p.Admin, api.SettingsGet, api.None{}).Settings {
			all = append(all, fmt.Sprintf("%s=%s/%s", s.Key, s.Value, s.Default))
		}
		return strings.Join(all, " ")
	}
	planttest.WantText(t, shown(), "password_min_length=15/8", "password_max_age=never/450d", "password_classes=3/3")
	p.Apply("[settings]\npassword_profile = 'nist'\npassword_min_length = 20")
	planttest.WantText(t, shown(), "password_min_length=20/15", "password_classes=0/0")
}

func TestSignInSettingsAreRefusedJustPastTheirLimits(t *testing.T) {
	t.Parallel()
	p := planttest.New(t, "")
	for key, value := range map[string]string{
		"password_profile": "pci", "password_min_length": "7", "password_min_length_with_code": "65", "password_classes": "5", "password_history": "25",
		"password_max_age": "soon", "lockout_after": "2", "max_sessions": "-1", "use_notice": strings.Repeat("字", 2001),
		"password_blocklist": strings.Repeat("x", 64<<10+1), "second_factor_roles": "[1]",
	} {
		edit := api.SettingsEdit{Settings: map[string]api.Value{key: api.ParseValue(value)}}
		if err := planttest.Refused(t, p.Admin, api.SettingsSet, edit, api.Invalid); !slices.Contains(err.Field, key) {
			t.Errorf("%s: %+v", key, err)
		}
	}
}

func TestTheOfflineLimitIsATimeOrNone(t *testing.T) {
	t.Parallel()
	p := planttest.New(t, "")
	for typed, want := range map[string]string{"0": "off", `"0"`: "off", "0h": "off", "Off": "off", "12 H": "12h", "30d": "30d", "31d": "", "72": "", "-1h": "", "never": ""} {
		_, err := api.SettingsSet.Call(t.Context(), p.Admin, api.SettingsEdit{Settings: map[string]api.Value{"offline_limit": api.ParseValue(typed)}})
		all := planttest.Do(t, p.Admin, api.SettingsGet, api.None{}).Settings
		got := all[slices.IndexFunc(all, func(s api.Setting) bool { return s.Key == "offline_limit" })].Value.String()
		if want == "" && !api.Is(err, api.Invalid) || want != "" && (err != nil || got != want) {
			t.Errorf("%s: got %s and %v, want %q", typed, got, err, want)
		}
	}
}
