// Command icp is the Integrated Control Panel: one sign-in for a plant's
// programs, which run on configuration that only the panel can unseal.
package main

import (
	"os"

	"github.com/icp/icp/internal/cli"
)

func main() { os.Exit(cli.Main(os.Args[1:])) }
