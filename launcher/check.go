package launcher

import (
	"cmp"
	"os"

	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/launcher/internal/private"
)

// CheckProgram says why a launch on this workstation would not find a program, if it would not.
func CheckProgram(p api.NeededProgram) error {
	_, err := findProgram(expandHome(p.Program), expandHome(p.Dir), cmp.Or(p.SearchPath, os.Getenv("PATH")))
	return err
}

// PrivateFolder returns where launches keep configuration files, and makes it if need be.
func PrivateFolder() (string, error) {
	root, err := private.OpenRoot()
	return string(root), err
}
