package setup

import (
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/fields"
	"github.com/icp/icp/ism/internal/gate"
	"github.com/icp/icp/ism/internal/settings"
)

func getSettings(r *gate.Read, _ api.None) (api.Settings, error) {
	values, defaults, list := settings.Values(r.Settings), settings.Values(settings.DefaultsFor(r.Plant().Settings)), settings.Help()
	for i := range list {
		list[i].Value, list[i].Default = values[list[i].Key], defaults[list[i].Key]
	}
	return api.Settings{Revision: r.Plant().Revision, Settings: list, Params: fields.Copy(r.Plant().Params)}, nil
}

func setSettings(w *gate.Write, req api.SettingsEdit) (api.None, error) {
	if req.Revision != 0 && req.Revision != w.Plant().Revision {
		return api.None{}, gate.ErrConflict(api.Say("thing.setting", "a setting or parameter"))
	}
	return api.None{}, w.ChangeSettings(req.Settings, req.Params)
}
