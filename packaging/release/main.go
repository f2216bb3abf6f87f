// Command release builds what a release consists of: an archive for each
// target, deb and rpm packages for those of Linux, and their checksums.
//
//	go run ./packaging/release [-version V] [-out FOLDER] [SYSTEM/ARCH...]
//
// The same commit and the same Go give the same bytes.
package main

import (
	"bytes"
	"crypto/sha256"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"
)

const module = "github.com/icp/icp"

// A release is one run of this command.
type release struct {
	root, out string // absolute
	version   string // with its v
	time      time.Time
	made      []string // the files in out
}

func main() {
	var r release
	flag.StringVar(&r.version, "version", "", "the `version`, such as v1.2.3 (default: from git's tags)")
	flag.StringVar(&r.out, "out", "dist", "the `folder` to write to")
	flag.Usage = func() {
		fmt.Fprintf(os.Stderr, "Usage: go run ./packaging/release [FLAGS] [TARGET...]\n\nThe targets, all by default: %v\n\n", allTargets)
		flag.PrintDefaults()
	}
	flag.Parse()
	if err := r.run(flag.Args()); err != nil {
		fmt.Fprintln(os.Stderr, "release:", err)
		os.Exit(1)
	}
}

func (r *release) run(args []string) error {
	targets, err := parseTargets(args)
	if err != nil {
		return err
	}
	if r.root, err = output("", nil, "go", "list", "-m", "-f", "{{.Dir}}", module); err != nil {
		return err
	}
	if err := r.setVersionAndTime(); err != nil {
		return err
	}
	if r.out, err = filepath.Abs(r.out); err != nil {
		return err
	}
	if err := os.MkdirAll(r.out, 0o755); err != nil {
		return err
	}
	for _, t := range targets {
		if err := r.build(t); err != nil {
			return fmt.Errorf("%s: %w", t, err)
		}
	}
	return r.writeChecksums()
}

// build makes one target's archive and packages.
func (r *release) build(t target) error {
	c, err := r.gather(t)
	if err != nil {
		return err
	}
	name := fmt.Sprintf("icp_%s_%s_%s", r.version[1:], t.system, t.arch)
	pack, ending := packTar, ".tar.gz"
	if t.system == "windows" {
		pack, ending = packZip, ".zip"
	}
	var archive bytes.Buffer
	if err := pack(&archive, c.forArchive().under(name), r.time); err != nil {
		return err
	}
	if err := r.save(name+ending, archive.Bytes()); err != nil || t.system != "linux" {
		return err
	}
	return r.buildPackages(t, c, name)
}

func (r *release) save(name string, data []byte) error {
	path := filepath.Join(r.out, name)
	if err := os.WriteFile(path, data, 0o644); err != nil {
		return err
	}
	r.made = append(r.made, name)
	fmt.Println(path)
	return nil
}

// writeChecksums lists this run's files as sha256sum would.
func (r *release) writeChecksums() error {
	var list []byte
	for _, name := range slices.Sorted(slices.Values(r.made)) {
		data, err := os.ReadFile(filepath.Join(r.out, name))
		if err != nil {
			return err
		}
		list = fmt.Appendf(list, "%x  %s\n", sha256.Sum256(data), name)
	}
	return r.save("SHA256SUMS", list)
}

// output runs a program in dir with further variables, and returns what it printed.
func output(dir string, env []string, program string, args ...string) (string, error) {
	cmd, stderr := exec.Command(program, args...), new(strings.Builder)
	cmd.Dir, cmd.Env, cmd.Stderr = dir, append(os.Environ(), env...), stderr
	out, err := cmd.Output()
	if err != nil {
		return "", fmt.Errorf("%s %s: %w\n%s%s", filepath.Base(program), strings.Join(args, " "), err, out, strings.TrimSpace(stderr.String()))
	}
	return strings.TrimSpace(string(out)), nil
}
