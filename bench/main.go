// Command bench measures icp, and prints each figure beside its goal, its peer
// and its floor. It is a module of its own, so that the peers are no dependency
// of the product. From the project's root:
//
//	go run -C bench . [SUBJECT]...
//
// The measuring is done by ordinary benchmarks, which `go test -bench` runs too.
//
// It may import any package of this project.
package main

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"
)

func main() {
	if err := measure(os.Args[1:]); err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func measure(wanted []string) error {
	var known []string
	for _, s := range subjects() {
		known = append(known, s.name)
	}
	if slices.ContainsFunc(wanted, func(name string) bool { return !slices.Contains(known, name) }) {
		return fmt.Errorf("the subjects are %s", strings.Join(slices.Compact(known), ", "))
	}
	table := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	defer table.Flush()
	fmt.Fprintln(table, "\nFIGURE\tICP\tPEER OR FLOOR\tGOAL")
	for _, s := range subjects() {
		if len(wanted) > 0 && !slices.Contains(wanted, s.name) {
			continue
		}
		var out bytes.Buffer
		cmd := exec.Command("go", "test", "-run", "^$", "-bench", s.pattern, "-benchtime", s.benchtime, "-timeout", "30m", ".")
		cmd.Dir, cmd.Stdout, cmd.Stderr = s.dir, io.MultiWriter(&out, os.Stderr), os.Stderr
		if err := cmd.Run(); err != nil {
			return fmt.Errorf("measuring %s: %w", s.name, err)
		}
		measured := parse(out.String())
		for _, f := range s.figures {
			fmt.Fprintln(table, f.row(measured))
		}
	}
	return nil
}

// results holds what benchmarks reported, by their name, a space and the unit.
type results map[string]float64

func parse(output string) results {
	all := results{}
	for line := range strings.Lines(output) {
		fields := strings.Fields(line)
		if len(fields) < 4 || !strings.HasPrefix(fields[0], "Benchmark") {
			continue
		}
		name := strings.TrimPrefix(fields[0], "Benchmark")
		if cores := strings.LastIndexByte(name, '-'); cores > 0 && strings.Trim(name[cores+1:], "0123456789") == "" {
			name = name[:cores]
		}
		for i := 2; i+1 < len(fields); i += 2 {
			if value, err := strconv.ParseFloat(fields[i], 64); err == nil {
				all[name+" "+fields[i+1]] = value
			}
		}
	}
	return all
}
