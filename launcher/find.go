package launcher

import (
	"errors"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"

	"github.com/icp/icp/ism/api"
)

// findProgram returns the absolute path of the program that name stands for,
// as seen from dir with the given PATH. A bare name is never looked for in the
// folder that the user happens to be in.
func findProgram(name, dir, searchPath string) (string, error) {
	if dir != "" {
		if info, err := os.Stat(dir); err != nil || !info.IsDir() {
			return "", api.NewError(api.Failed, "launcher.program_folder_not_workstation", "the program's folder %s is not on this workstation", dir).
				WithHint("Create it, or ask an administrator to correct the application's dir.")
		}
	}
	var candidates []string
	switch {
	case filepath.IsAbs(name):
		candidates = []string{name}
	case filepath.Base(name) != name:
		candidates = []string{filepath.Join(dir, name)}
	default:
		if runtime.GOOS == "windows" && dir != "" {
			candidates = []string{filepath.Join(dir, name)}
		}
		for _, folder := range filepath.SplitList(searchPath) {
			if filepath.IsAbs(folder) {
				candidates = append(candidates, filepath.Join(folder, name))
			}
		}
	}
	failure := api.NewError(api.NotFound, "launcher.program_not_workstation", "the program %s is not on this workstation", name).
		WithHint("Install it, or ask an administrator to correct the application's command.")
	for _, candidate := range candidates {
		path, err := filepath.Abs(candidate)
		if err == nil {
			if path, err = exec.LookPath(path); err == nil {
				return path, nil
			}
		}
		if _, statErr := os.Stat(candidate); statErr == nil || len(candidates) == 1 && errors.Is(statErr, fs.ErrPermission) {
			failure = api.NewError(api.Failed, "launcher.not_program_account_may_run", "%s is not a program that this account may run", candidate).
				WithHint("Check the file's permissions, or ask an administrator to correct the application's command.")
		}
	}
	return "", failure
}
