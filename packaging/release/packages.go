package main

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"os"
	"path/filepath"
)

// buildPackages has nfpm make the deb and the rpm that linux/nfpm.yaml describes.
func (r *release) buildPackages(t target, c contents, name string) error {
	nfpm, err := output(filepath.Join(r.root, "packaging", "nfpm"), nil, "go", "tool", "-n", "nfpm")
	if err != nil {
		return err
	}
	recipe, err := readTree(filepath.Join(r.root, "packaging"), "linux")
	if err != nil {
		return err
	}
	manual, err := compressEach(c.manual)
	if err != nil {
		return err
	}
	stage, err := os.MkdirTemp("", "icp-release-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(stage)
	files := merge(recipe, c.completions.under("completions"), c.kiosk.under("usr/share/icp/kiosk"),
		c.program.under("usr/bin"), c.docs.under("usr/share/doc/icp"), manual.under("usr/share/man/man1"))
	if err := r.layOut(stage, files); err != nil {
		return err
	}
	env := []string{"VERSION=" + r.version, "ARCH=" + t.arch, fmt.Sprint("SOURCE_DATE_EPOCH=", r.time.Unix())}
	for _, file := range []string{name + ".deb", name + ".rpm"} {
		if _, err := output(stage, env, nfpm, "package", "--config", "linux/nfpm.yaml", "--target", file); err != nil {
			return err
		}
		data, err := os.ReadFile(filepath.Join(stage, file))
		if err != nil {
			return err
		}
		if err := r.save(file, data); err != nil {
			return err
		}
	}
	return nil
}

func compressEach(files tree) (tree, error) {
	compressed := tree{}
	for name, data := range files {
		var out bytes.Buffer
		w := gzip.NewWriter(&out)
		if _, err := w.Write(data); err != nil {
			return nil, err
		}
		if err := w.Close(); err != nil {
			return nil, err
		}
		compressed[name+".gz"] = out.Bytes()
	}
	return compressed, nil
}

// layOut writes files into dir. nfpm copies their modes and times and those of
// their folders, so these must not depend on the umask or the clock.
func (r *release) layOut(dir string, files tree) error {
	for name, data := range files {
		path := filepath.Join(dir, name)
		err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o755), os.WriteFile(path, data, 0o644))
		for mode := modeOf(data); err == nil && path != dir; mode, path = 0o755, filepath.Dir(path) {
			err = errors.Join(os.Chmod(path, mode), os.Chtimes(path, r.time, r.time))
		}
		if err != nil {
			return err
		}
	}
	return nil
}
