package launcher

import (
	"maps"
	"runtime"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/icp/icp/ism/api"
)

// allowed are the variables that every program inherits. They describe the
// account, the locale, the terminal and the desktop, and none holds a secret.
var allowed = []string{
	"PATH", "HOME", "USER", "LOGNAME", "SHELL", "TMPDIR", "TZ",
	"LANG", "LANGUAGE", "LC_*",
	"TERM", "COLORTERM", "TERMINFO", "TERMINFO_DIRS", "NO_COLOR",
	"DISPLAY", "XAUTHORITY", "WAYLAND_DISPLAY", "DBUS_SESSION_BUS_ADDRESS", "DESKTOP_SESSION", "XDG_*",
	"XMODIFIERS", "GTK_IM_MODULE", "QT_IM_MODULE", "__CF_USER_TEXT_ENCODING",

	"SYSTEMROOT", "SYSTEMDRIVE", "WINDIR", "COMSPEC", "PATHEXT", "OS", "TEMP", "TMP",
	"USERNAME", "USERDOMAIN", "USERPROFILE", "HOMEDRIVE", "HOMEPATH", "APPDATA", "LOCALAPPDATA",
	"ALLUSERSPROFILE", "PUBLIC", "PROGRAMDATA", "PROGRAMFILES*", "PROGRAMW6432", "COMMONPROGRAM*",
	"COMPUTERNAME", "SESSIONNAME", "NUMBER_OF_PROCESSORS", "PROCESSOR_*", "PSMODULEPATH",
}

// passable are the only variables of icp's own that pass_env can pass on.
var passable = []string{"ICP_HOME", "ICP_SERVER", "ICP_CA"}

// An environment holds NAME=value entries by their variableKey.
type environment map[string]string

func variableKey(name string) string {
	if runtime.GOOS == "windows" {
		return strings.ToUpper(name)
	}
	return name
}

func (e environment) set(name, value string) { e[variableKey(name)] = name + "=" + value }

func (e environment) get(name string) string {
	_, value, _ := strings.Cut(e[variableKey(name)], "=")
	return value
}

func (e environment) list() []string {
	list := make([]string, 0, len(e))
	for _, key := range slices.Sorted(maps.Keys(e)) {
		list = append(list, e[key])
	}
	return list
}

// inherited picks from the launcher's own environment what a program may see.
func inherited(own, passEnv []string) environment {
	env := environment{}
	for _, variable := range own {
		name, value, _ := strings.Cut(variable, "=")
		if name == "" || strings.HasPrefix(strings.ToUpper(name), "ICP_") && !matches(passable, name) {
			continue
		}
		if matches(allowed, name) || matches(passEnv, name) {
			env.set(name, value)
		}
	}
	return env
}

// matches reports whether name is in a list, where a final * stands for any ending.
func matches(list []string, name string) bool {
	name = variableKey(name)
	return slices.ContainsFunc(list, func(pattern string) bool {
		prefix, open := strings.CutSuffix(variableKey(pattern), "*")
		return name == prefix || open && strings.HasPrefix(name, prefix)
	})
}

// The longest NAME=value that a system takes.
const (
	maxVariable        = 128<<10 - 1
	maxWindowsVariable = 32766
)

// checkVariable refuses a value that would not arrive byte for byte. It names
// the value by its template, which holds no secret.
func checkVariable(name, value, template string) error {
	size, limit := len(name)+1+len(value), maxVariable
	if runtime.GOOS == "windows" {
		limit = maxWindowsVariable
	}
	var why string
	switch {
	case name == "" || strings.ContainsAny(name, "=\x00"):
		return api.NewError(api.Invalid, "launcher.cannot_name_environment_variable", "%q cannot be the name of an environment variable", name).
			WithHint("Ask an administrator to correct the application's env.")
	case strings.Contains(value, "\x00"):
		why = "it holds a zero byte"
	case size > limit:
		why = "it is too long"
	case runtime.GOOS == "windows" && !utf8.ValidString(value):
		why = "it is not UTF-8 text"
	default:
		return nil
	}
	return api.NewError(api.Invalid, "launcher.environment_variable_cannot_hold",
		"the environment variable %s cannot hold %.80s: %s", name, template, why).
		WithHint("Pass the value in stdin or as {{file:NAME}} instead.")
}
