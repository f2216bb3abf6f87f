package ism

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"
	_ "time/tzdata" // Windows has no zone files

	"github.com/icp/icp/internal/outbound/syslog"
	"github.com/icp/icp/ism/api"
)

// settings are the keys of [settings]. Each has a row in settingHelp.
type settings struct {
	Timezone        zone     `json:"timezone"`
	IdleTimeout     duration `json:"idle_timeout"`
	SessionLifetime duration `json:"session_lifetime"`
	PromptTimeout   duration `json:"prompt_timeout"`
	signInSettings
	EmergencyTime    duration    `json:"emergency_time"`
	RequireStation   bool        `json:"require_station"`
	OfflineLimit     allowedTime `json:"offline_limit"`
	LowDiskMB        int         `json:"low_disk_mb"`
	ModuleQueueLimit int         `json:"module_queue_limit"`
	SyslogAddress    string      `json:"syslog_address"`
	SyslogCA         string      `json:"syslog_ca"`
}

func defaultSettings() settings {
	return settings{
		Timezone:         zone{time.Local},
		IdleTimeout:      duration{15 * time.Minute},
		SessionLifetime:  duration{14 * time.Hour},
		PromptTimeout:    duration{10 * time.Minute},
		signInSettings:   defaultSignInSettings(),
		EmergencyTime:    duration{2 * time.Hour},
		OfflineLimit:     allowedTime{duration{72 * time.Hour}},
		LowDiskMB:        200,
		ModuleQueueLimit: 100_000,
	}
}

func settingHelp() []api.Setting {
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
	})
}

// check says what is out of range.
func (s settings) check() *api.Error {
	if err := s.checkSignIn(); err != nil {
		return err
	}
	if s.PromptTimeout.Duration < time.Minute || s.PromptTimeout.Duration > 24*time.Hour {
		return api.Errorf(api.Invalid, "prompt_timeout must be between 1m and 24h").At("prompt_timeout")
	}
	if s.ModuleQueueLimit < 1 {
		return api.Errorf(api.Invalid, "module_queue_limit must be at least 1").At("module_queue_limit")
	}
	if s.OfflineLimit.Duration > maxOfflineLimit {
		return api.Errorf(api.Invalid, "offline_limit can be %s at most", duration{maxOfflineLimit}).At("offline_limit")
	}
	if s.LowDiskMB < 0 {
		return api.Errorf(api.Invalid, "low_disk_mb cannot be negative").At("low_disk_mb")
	}
	if _, err := syslog.NewReceiver(s.SyslogAddress, s.SyslogCA); s.SyslogAddress != "" && err != nil {
		return api.Errorf(api.Invalid, "syslog_address is wrong: %v", err).At("syslog_address")
	}
	return nil
}

// readSettings lays values over the defaults.
func readSettings(values map[string]api.Value) (settings, *api.Error) {
	set := defaultsBeside(values)
	for _, key := range slices.Sorted(maps.Keys(values)) {
		member, _ := json.Marshal(map[string]api.Value{key: values[key]})
		dec := json.NewDecoder(strings.NewReader(string(member)))
		dec.DisallowUnknownFields()
		err := dec.Decode(&set)
		if _, wrongType := errors.AsType[*json.UnmarshalTypeError](err); wrongType {
			return set, api.Errorf(api.Invalid, "the setting %s has the wrong type", key).
				WithHint("Its default is %s.", string(settingValues(defaultSettings())[key])).At("settings", key)
		} else if err != nil {
			return set, api.Errorf(api.Invalid, "the setting %s is wrong: %s", key, strings.TrimPrefix(err.Error(), "json: ")).At("settings", key)
		}
	}
	if err := set.check(); err != nil {
		return set, err.At("settings")
	}
	return set, nil
}

func settingValues(set settings) map[string]api.Value {
	var values map[string]api.Value
	data, _ := json.Marshal(set) // plain data
	_ = json.Unmarshal(data, &values)
	return values
}

func (c *call) getSettings(api.None) (api.Settings, error) {
	values, defaults, list := settingValues(c.settings), settingValues(defaultsBeside(c.plant().Settings)), settingHelp()
	for i := range list {
		list[i].Value, list[i].Default = values[list[i].Key], defaults[list[i].Key]
	}
	return api.Settings{Revision: c.plant().Revision, Settings: list, Params: valuesOf(c.plant().Params)}, nil
}

func (c *call) setSettings(req api.SettingsEdit) (api.None, error) {
	if req.Revision != 0 && req.Revision != c.plant().Revision {
		return api.None{}, errConflict("a setting or parameter")
	}
	return api.None{}, c.mergeSettings(req.Settings, req.Params)
}

// mergeSettings edits the plant record, and makes the call read times in the new zone.
func (c *call) mergeSettings(values, params map[string]api.Value) error {
	if len(values)+len(params) == 0 {
		return nil
	}
	defaults := settingValues(defaultSettings())
	for _, key := range slices.Sorted(maps.Keys(values)) {
		if _, known := defaults[key]; !known {
			return suggest(api.Errorf(api.Invalid, "there is no setting %.64q", key), key, slices.Collect(maps.Keys(defaults))).At("settings", key)
		}
	}
	p := c.changePlant()
	p.Settings, p.Params = merged(p.Settings, values), merged(p.Params, params)
	set, err := readSettings(p.Settings)
	if err != nil {
		return err
	}
	if set.RequireStation && !c.settings.RequireStation {
		if err := c.requireStations(); err != nil {
			return err
		}
	}
	set.PasswordProfile = strings.ToLower(set.PasswordProfile)
	c.settings, p.Settings, defaults = set, settingValues(set), settingValues(defaultsBeside(p.Settings))
	maps.DeleteFunc(p.Settings, func(key string, value api.Value) bool { return value == defaults[key] })
	return nil
}

// merged edits values key by key. The empty Value removes its key.
func merged(values, edits map[string]api.Value) map[string]api.Value {
	for key, value := range edits {
		if value == "" {
			delete(values, key)
		} else {
			values = with(values, key, value)
		}
	}
	return values
}

type zone struct{ *time.Location }

func (z zone) MarshalText() ([]byte, error) { return []byte(z.String()), nil }

func (z *zone) UnmarshalText(text []byte) error {
	location, err := time.LoadLocation(string(text))
	if err != nil || len(text) == 0 {
		return fmt.Errorf("%.64q is not a time zone such as Asia/Shanghai or UTC", text)
	}
	z.Location = location
	return nil
}

// A duration is written as 90s, 15m, 12h or 30d, and is at least a second.
type duration struct{ time.Duration }

func (d duration) String() string {
	const day = 24 * time.Hour
	if d.Duration > 3*day && d.Duration%day == 0 {
		return fmt.Sprintf("%dd", d.Duration/day)
	}
	return strings.NewReplacer("h0m0s", "h", "m0s", "m").Replace(d.Duration.String())
}

func (d duration) MarshalText() ([]byte, error) { return []byte(d.String()), nil }

func (d *duration) UnmarshalText(text []byte) error {
	const longest = 10 * 365 * 24 * time.Hour
	spelt, unit := strings.ToLower(strings.ReplaceAll(string(text), " ", "")), time.Duration(1)
	if days, ok := strings.CutSuffix(spelt, "d"); ok {
		spelt, unit = days+"h", 24
	}
	parsed, err := time.ParseDuration(spelt)
	if err != nil || parsed < time.Second || parsed > longest/unit {
		return fmt.Errorf("%.64q is not a time from one second to ten years, such as 15m, 12h or 30d", text)
	}
	d.Duration = parsed * unit
	return nil
}
