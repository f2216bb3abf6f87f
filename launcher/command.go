package launcher

import (
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"

	"golang.org/x/text/encoding"

	"github.com/icp/icp/internal/policy/placeholder"
	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/launcher/internal/process"
)

// A command is a launch with its placeholders filled in.
type command struct {
	process.Spec
	input   *string  // replaces standard input
	secrets []string // the values in Env and input
	// encoding is that of its terminal, or nil for UTF-8.
	encoding encoding.Encoding
}

// newCommand fills in a launch. fileOf gives the path of a value's private
// file, and terminal the variables that describe the program's streams.
func newCommand(granted api.Launch, mark string, fileOf func(name string) string, terminal map[string]string) (command, error) {
	if len(granted.Command) == 0 {
		return command{}, api.NewError(api.Failed, "launcher.no_command_run_system", "%s has no command to run on this system", granted.Path).
			WithHint("Ask an administrator to give the application a command.")
	}
	f := filler{launch: granted, fileOf: fileOf}
	var cmd command
	for _, word := range granted.Command {
		cmd.Args = append(cmd.Args, f.fill(word, visible))
	}
	cmd.Args = append(cmd.Args, granted.Args...)
	cmd.Dir, cmd.SHA256, cmd.Mark = expandHome(f.fill(granted.Dir, visible)), granted.SHA256, mark

	env := inherited(os.Environ(), granted.PassEnv)
	for name, value := range terminal {
		env.set(name, value)
	}
	for _, name := range slices.Sorted(maps.Keys(granted.Env)) {
		value := f.fill(granted.Env[name], hidden)
		if err := checkVariable(name, value, granted.Env[name]); err != nil {
			return command{}, err
		}
		env.set(name, value)
	}
	env.set("ICP_USER", granted.User)
	env.set("ICP_APP", granted.App)
	env.set("ICP_FUNCTION", granted.Function)
	env.set(process.MarkVariable, mark)
	cmd.Env = env.list()

	if granted.Stdin != "" {
		cmd.input = new(f.fill(granted.Stdin, hidden))
	}
	if f.err != nil {
		return command{}, f.err
	}
	cmd.secrets = f.secrets
	var err error
	if cmd.encoding, err = encodingOf(granted); err != nil {
		return command{}, err
	}
	cmd.Path, err = findProgram(expandHome(cmd.Args[0]), cmd.Dir, env.get("PATH"))
	return cmd, err
}

func (cmd command) start() (*process.Process, error) {
	if cmd.input != nil {
		r, w, err := os.Pipe()
		if err != nil {
			return nil, fmt.Errorf("opening a pipe for standard input: %w", err)
		}
		defer r.Close()
		go func() {
			defer w.Close()
			_, _ = w.WriteString(*cmd.input) // the program need not read it all
		}()
		cmd.Stdin = r
	}
	return process.Start(cmd.Spec)
}

// An exposure says whether other accounts can see a text.
type exposure bool

const (
	visible exposure = true
	hidden  exposure = false
)

// A filler replaces placeholders, and keeps the first error.
type filler struct {
	launch  api.Launch
	fileOf  func(name string) string
	secrets []string
	err     error
}

func (f *filler) fill(text string, place exposure) string {
	filled, err := placeholder.Expand(text, func(ref placeholder.Ref) string {
		switch ref.Kind {
		case placeholder.User:
			return f.launch.User
		case placeholder.Function:
			return f.launch.Function
		case placeholder.File:
			return f.fileOf(ref.Name)
		}
		if place == visible {
			f.fail(api.NewError(api.Invalid, "launcher.secret_command_line_folder",
				"{{secret:%s}} is in the command line or folder of %s, which anyone can list", ref.Name, f.launch.Path).
				WithHint("Pass it in env or stdin, or as {{file:%s}}.", ref.Name))
			return ""
		}
		value, err := storedValue(f.launch, ref.Name)
		f.fail(err)
		f.secrets = append(f.secrets, string(value.Data))
		return string(value.Data)
	})
	f.fail(err)
	return filled
}

func (f *filler) fail(err error) {
	if f.err == nil {
		f.err = err
	}
}

func storedValue(granted api.Launch, name string) (api.Secret, error) {
	i := slices.IndexFunc(granted.Values, func(v api.Secret) bool { return v.Name == name })
	if i < 0 {
		i = slices.IndexFunc(granted.Values, func(v api.Secret) bool { return names.Same(v.Name, name) })
	}
	if i < 0 {
		return api.Secret{}, api.NewError(api.Failed, "launcher.needs_stored_value",
			"%s needs the stored value %s, which is not set", granted.Path, name).
			WithHint("An administrator sets it with: icp config set %s %s", granted.App, name)
	}
	return granted.Values[i], nil
}

// expandHome replaces a leading ~ by this account's home folder.
func expandHome(path string) string {
	rest, found := strings.CutPrefix(path, "~")
	if !found || rest != "" && !os.IsPathSeparator(rest[0]) {
		return path
	}
	home, err := os.UserHomeDir()
	if err != nil {
		return path
	}
	return home + rest
}
