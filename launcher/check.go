package launcher

import (
	"cmp"
	"errors"
	"os"

	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/launcher/internal/private"
	"github.com/icp/icp/launcher/internal/process"
)

// CheckProgram says why a launch on this workstation would not find a program, if it would not.
func CheckProgram(p api.NeededProgram) error {
	_, err := findProgram(expandHome(p.Program), expandHome(p.Dir), cmp.Or(p.SearchPath, os.Getenv("PATH")))
	return err
}

// CheckFixedPaths says why a file at a fixed path would be visible to all of
// this account's processes, and not to its program alone. On a system other
// than Linux that is [errors.ErrUnsupported].
func CheckFixedPaths() error {
	err := process.CheckMounts()
	if err == nil && os.Getenv(sharingVariable) == "shared" {
		return errors.New(sharingVariable + " is set to shared")
	}
	return err
}

// PrivateFolder returns where launches keep configuration files, and makes it if need be.
func PrivateFolder() (string, error) {
	root, err := private.OpenRoot()
	return string(root), err
}
