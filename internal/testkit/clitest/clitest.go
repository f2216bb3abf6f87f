// Package clitest lets a test binary stand in for icp, which saves building one.
// Of this project, it may import internal/cli.
package clitest

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/icp/icp/internal/cli"
)

// Variable makes the test binary run as icp when it is set in its environment.
const Variable = "ICP_TEST_BE_ICP"

// Main is a package's TestMain. It runs icp instead of the tests if Variable is
// set, or if the binary was started by the name icp.
func Main(m *testing.M) {
	if os.Getenv(Variable) != "" || filepath.Base(os.Args[0]) == "icp" {
		os.Exit(cli.Main(os.Args[1:]))
	}
	os.Exit(m.Run())
}
