// Package settings reads, checks and describes the keys of [settings].
// It does not import the gate or any subject.
package settings

import (
	"encoding/json"
	"errors"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/icp/icp/internal/outbound/syslog"
	"github.com/icp/icp/ism/api"
)

// MaxAttributes limits the attributes of a user.
const MaxAttributes = 200

const maxOfflineLimit = 30 * 24 * time.Hour

// Settings are the keys of [settings]. Each has a row in Help.
type Settings struct {
	Timezone        zone     `json:"timezone"`
	IdleTimeout     Duration `json:"idle_timeout"`
	SessionLifetime Duration `json:"session_lifetime"`
	PromptTimeout   Duration `json:"prompt_timeout"`
	signInSettings
	EmergencyTime    Duration       `json:"emergency_time"`
	RequireStation   bool           `json:"require_station"`
	OfflineLimit     allowedTime    `json:"offline_limit"`
	LowDiskMB        int            `json:"low_disk_mb"`
	ModuleQueueLimit int            `json:"module_queue_limit"`
	SyslogAddress    string         `json:"syslog_address"`
	SyslogCA         string         `json:"syslog_ca"`
	SyslogFraming    syslog.Framing `json:"syslog_framing"`
}

// Default returns the settings of a new plant.
func Default() Settings {
	return Settings{
		Timezone:         zone{time.Local},
		IdleTimeout:      Duration{15 * time.Minute},
		SessionLifetime:  Duration{14 * time.Hour},
		PromptTimeout:    Duration{10 * time.Minute},
		signInSettings:   defaultSignInSettings(),
		EmergencyTime:    Duration{2 * time.Hour},
		OfflineLimit:     allowedTime{Duration{72 * time.Hour}},
		LowDiskMB:        200,
		SyslogFraming:    syslog.ByLength,
		ModuleQueueLimit: 100_000,
	}
}

// Help describes each setting, in the order of the settings screen.
func Help() []api.Setting {
	return slices.Concat([]api.Setting{
		{Key: "timezone", Title: "Time zone", Help: "The plant's, for rules and dates, such as Asia/Shanghai. Local is that of the ISM's machine."},
		{Key: "idle_timeout", Title: "Idle time", Help: "A login session that is not used for this long locks, such as 15m. Programs keep running."},
		{Key: "session_lifetime", Title: "Total time", Help: "A login session asks for the password again after this long, such as 14h."},
	}, signInHelp(), []api.Setting{
		{Key: "prompt_timeout", Title: "Approval time", Help: "A request for an approval, a password or a signature expires after this long, such as 10m."},
		{Key: "emergency_time", Title: "Emergency time", Help: "The longest that an emergency role is held each time that it is taken, such as 2h."},
		{Key: "require_station", Title: "Stations only", Help: "Refuse every machine but the enrolled stations and the server's own home. Enrol them first."},
		{Key: "offline_limit", Title: "Offline time", Help: "For this long after signing in at a station, such as 72h, a user can launch essential applications there without the ISM. 0 turns that off."},
		{Key: "low_disk_mb", Title: "Low disk space", Unit: "MB", Help: "Warn everybody when the store's disk has fewer megabytes free than this. 0 never warns."},
		{Key: "module_queue_limit", Title: "Module queue", Unit: "events", Help: "The most events that wait for one module. Further ones are lost, and counted."},
		{Key: "syslog_address", Title: "SIEM", Help: "Where audit records are forwarded as syslog, such as tls://siem.example:6514 or tcp://siem.example:514."},
		{Key: "syslog_ca", Title: "SIEM certificate", Help: "The certificate to trust for it: PEM, or a file on the ISM's machine. Empty trusts the system's."},
		{Key: "syslog_framing", Title: "SIEM framing", Choices: []string{string(syslog.ByLength), string(syslog.ByLine)},
			Help: "Whether each message follows its length, or ends with a line break. Choose line if the SIEM shows digits before each record, or runs them together."},
	})
}

// check says what is out of range.
func (s Settings) check() *api.Error {
	if err := s.checkSignIn(); err != nil {
		return err
	}
	if s.PromptTimeout.Duration < time.Minute || s.PromptTimeout.Duration > 24*time.Hour {
		return api.NewError(api.Invalid, "settings.prompt_timeout_must_between_m", "prompt_timeout must be between 1m and 24h").At("prompt_timeout")
	}
	if s.ModuleQueueLimit < 1 {
		return api.NewError(api.Invalid, "settings.module_queue_limit_must_least", "module_queue_limit must be at least 1").At("module_queue_limit")
	}
	if s.OfflineLimit.Duration > maxOfflineLimit {
		return api.NewError(api.Invalid, "settings.offline_limit_can_most",
			"offline_limit can be %s at most", Duration{maxOfflineLimit}).At("offline_limit")
	}
	if s.LowDiskMB < 0 {
		return api.NewError(api.Invalid, "settings.low_disk_mb_cannot_negative", "low_disk_mb cannot be negative").At("low_disk_mb")
	}
	if s.SyslogFraming != syslog.ByLength && s.SyslogFraming != syslog.ByLine {
		return api.NewError(api.Invalid, "settings.syslog_framing", "syslog_framing is length or line, not %.64q", s.SyslogFraming).At("syslog_framing")
	}
	if _, err := syslog.NewReceiver(s.SyslogAddress, s.SyslogCA); s.SyslogAddress != "" && err != nil {
		return api.NewError(api.Invalid, "settings.syslog_address_wrong", "syslog_address is wrong: %v", err).At("syslog_address")
	}
	return nil
}

// Read returns the defaults with values laid over them.
func Read(values map[string]api.Value) (Settings, *api.Error) {
	set := DefaultsFor(values)
	for _, key := range slices.Sorted(maps.Keys(values)) {
		member, _ := json.Marshal(map[string]api.Value{key: values[key]})
		dec := json.NewDecoder(strings.NewReader(string(member)))
		dec.DisallowUnknownFields()
		err := dec.Decode(&set)
		if _, wrongType := errors.AsType[*json.UnmarshalTypeError](err); wrongType {
			return set, api.NewError(api.Invalid, "settings.setting_wrong_type", "the setting %s has the wrong type", key).
				WithHint("Its default is %s.", string(Values(Default())[key])).At("settings", key)
		} else if err != nil {
			return set, api.NewError(api.Invalid, "settings.setting_wrong",
				"the setting %s is wrong: %s", key, strings.TrimPrefix(err.Error(), "json: ")).At("settings", key)
		}
	}
	if err := set.check(); err != nil {
		return set, err.At("settings")
	}
	return set, nil
}

// Values returns every setting by its key.
func Values(set Settings) map[string]api.Value {
	var values map[string]api.Value
	data, _ := json.Marshal(set) // plain data
	_ = json.Unmarshal(data, &values)
	return values
}
