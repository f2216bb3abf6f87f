// Package programs holds the demo plant's five terminal programs.
//
// Like any plant's programs, each needs a database password from somewhere, and
// between them they take it by every route that the launcher offers. Their
// database is an encrypted file in the working folder. Only the worksheets know
// of icp: they ask it about each step.
//
// Of this project, the package may import sdk, internal/sys and internal/text.
package programs

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"strings"
	"time"
)

// Run runs the program that args[0] names, until its user quits.
func Run(args []string) error {
	if len(args) == 0 {
		return errors.New("name a program: hr, generation, finance, worksheet or display")
	}
	run, ok := map[string]func([]string) error{
		"hr": humanResources, "generation": generation, "finance": finance, "worksheet": worksheets, "display": display,
	}[args[0]]
	if !ok {
		return fmt.Errorf("the demo has no program %q", args[0])
	}
	if err := run(args[1:]); err != nil {
		return fmt.Errorf("%s: %w", args[0], err)
	}
	return nil
}

// Passwords are those of the four databases. The display reads generation's.
type Passwords struct {
	HR, Generation, Finance, Worksheet string
}

// Install creates the databases in dir, with a day's work in them.
func Install(dir string, p Passwords, now time.Time) error {
	return cmp.Or(
		staffDatabase(dir, p.HR).save(firstStaff()),
		unitDatabase(dir, p.Generation).save(firstUnits(now)),
		invoiceDatabase(dir, p.Finance).save(firstInvoices(now)),
		permitDatabase(dir, p.Worksheet).save(firstPermits()),
	)
}

// unconfigured is what a program says when it was started by hand.
func unconfigured(missing string) error {
	return fmt.Errorf("cannot connect to the database: %s (launch it from the panel, which supplies its configuration)", missing)
}

func environmentPassword() (string, error) {
	if password := os.Getenv("DB_PASSWORD"); password != "" {
		return password, nil
	}
	return "", unconfigured("DB_PASSWORD is not set")
}

// readSettings reads a file of "key = value" lines that must hold a password.
func readSettings(path string) (map[string]string, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, unconfigured(path + " cannot be read")
	}
	settings := map[string]string{}
	for line := range strings.Lines(string(data)) {
		if key, value, ok := strings.Cut(line, "="); ok {
			settings[strings.TrimSpace(key)] = strings.TrimSpace(value)
		}
	}
	if settings["password"] == "" {
		return nil, unconfigured(path + " holds no password")
	}
	return settings, nil
}
