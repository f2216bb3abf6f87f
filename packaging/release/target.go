package main

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// A target is a GOOS and a GOARCH.
type target struct{ system, arch string }

var allTargets = []target{
	{"linux", "amd64"}, {"linux", "arm64"},
	{"windows", "amd64"}, {"windows", "arm64"},
	{"darwin", "amd64"}, {"darwin", "arm64"},
}

func (t target) String() string { return t.system + "/" + t.arch }

func parseTargets(args []string) ([]target, error) {
	if len(args) == 0 {
		return allTargets, nil
	}
	var targets []target
	for _, arg := range args {
		system, arch, _ := strings.Cut(arg, "/")
		if t := (target{system, arch}); !slices.Contains(allTargets, t) {
			return nil, fmt.Errorf("%q is none of the targets %v; flags come before them", arg, allTargets)
		} else if !slices.Contains(targets, t) {
			targets = append(targets, t)
		}
	}
	return targets, nil
}

func (t target) executable() string {
	if t.system == "windows" {
		return "icp.exe"
	}
	return "icp"
}

// env overrides whatever the builder has set that would change the program.
// .ci/common.sh has the same flags, so that the checks share one compilation.
func (t target) env() []string {
	return []string{
		"GOOS=" + t.system, "GOARCH=" + t.arch, "GOAMD64=v1", "GOARM64=v8.0", "GOWORK=off",
		"CGO_ENABLED=0", "GOFLAGS=-trimpath -buildvcs=false",
	}
}

// compile returns the target's executable.
func (r *release) compile(t target) ([]byte, error) {
	dir, err := os.MkdirTemp("", "icp-release-")
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(dir)
	path := filepath.Join(dir, t.executable())
	if _, err := output(r.root, t.env(), "go", "build", "-ldflags=-s -w -X "+module+"/internal/cli.version="+r.version, "-o", path, "."); err != nil {
		return nil, err
	}
	return os.ReadFile(path)
}

// notices returns the licences of all that is compiled into the target's
// executable. Most of them require that.
func (r *release) notices(t target) ([]byte, error) {
	const format = "{{if .Standard}}Go\t{{.Root}}{{else if not .Module.Main}}{{.Module.Path}} {{.Module.Version}}\t{{.Module.Dir}}{{end}}"
	list, err := output(r.root, t.env(), "go", "list", "-deps", "-f", format, ".")
	if err != nil {
		return nil, err
	}
	text := []byte("icp includes the following software, each under its own licence.\n")
	for _, line := range slices.Compact(slices.Sorted(strings.SplitSeq(list, "\n"))) {
		name, dir, _ := strings.Cut(line, "\t")
		licence, err := licenceIn(dir)
		if err != nil {
			return nil, fmt.Errorf("the licence of %s: %w", name, err)
		}
		text = fmt.Appendf(text, "\n======== %s ========\n\n%s", name, licence)
	}
	return text, nil
}

func licenceIn(dir string) (text []byte, _ error) {
	entries, err := os.ReadDir(dir)
	if err != nil {
		return nil, err
	}
	for _, entry := range entries {
		name := strings.ToUpper(entry.Name())
		named := func(prefix string) bool { return strings.HasPrefix(name, prefix) }
		if entry.IsDir() || !slices.ContainsFunc([]string{"LICENSE", "LICENCE", "COPYING", "NOTICE"}, named) {
			continue
		}
		data, err := os.ReadFile(filepath.Join(dir, entry.Name()))
		if err != nil {
			return nil, err
		}
		text = append(text, data...)
	}
	if text == nil {
		return nil, fmt.Errorf("%s holds none", dir)
	}
	return text, nil
}
