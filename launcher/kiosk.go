package launcher

import (
	"maps"
	"path/filepath"
	"runtime"

	"github.com/icp/icp/ism/api"
)

// Confine is for a kiosk, whose users must not act as its OS account. From then
// on programs are told that there is no shell, editor or browser, a browser is
// started only if BROWSER names one, and nothing is put into the home, adopted
// or released.
func (l *Launcher) Confine() { l.confined.Store(true) }

// defaultEnv returns the variables that the launcher gives a program, unless its application sets them.
func (p *Program) defaultEnv() map[string]string {
	env := p.streams.environment(p.Mode)
	if !p.launcher.confined.Load() || runtime.GOOS == "windows" {
		return env
	}
	const nothing = "/bin/false"
	confined := map[string]string{
		"SHELL": nothing, "EDITOR": nothing, "VISUAL": nothing, "BROWSER": nothing,
		"LESSSECURE": "1", "MORESECURE": "1", "SYSTEMD_PAGERSECURE": "1",
	}
	maps.Copy(confined, env)
	return confined
}

// checkConfined keeps fixed paths out of a kiosk's home, because icp could mistake
// such a file for its own, or one of its own for a file that a program saved.
func (l *Launcher) checkConfined(values []api.Secret) error {
	if !l.confined.Load() {
		return nil
	}
	home := resolved(filepath.Dir(string(l.journal)))
	for _, value := range values {
		if inside, err := filepath.Rel(home, resolved(expandHome(value.FixedPath))); err == nil && filepath.IsLocal(inside) {
			return api.NewError(api.Denied, "launcher.fixed_path_station_own_folder",
				"the fixed path of %s is in this station's own folder", value.Name).
				WithHint("Ask an administrator to give it a path outside %s.", home)
		}
	}
	return nil
}

// resolved follows the links in as much of a path as exists.
func resolved(path string) string {
	if target, err := filepath.EvalSymlinks(path); err == nil {
		return target
	}
	if dir := filepath.Dir(path); dir != path {
		return filepath.Join(resolved(dir), filepath.Base(path))
	}
	return path
}

func noFilesInKiosk() error {
	return api.NewError(api.Denied, "launcher.kiosk_does_not_read_write", "a kiosk does not read or write files for its users").
		WithHint("Do this where icp runs under an OS account of your own.")
}
