package main

import (
	"fmt"
	"os"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// setVersionAndTime decides the release's version, and the modification time of all its files.
func (r *release) setVersionAndTime() (err error) {
	if r.version == "" {
		if r.version, err = describe(r.root); err != nil {
			return fmt.Errorf("without git's history, give -version: %w", err)
		}
	}
	r.version = "v" + strings.TrimPrefix(r.version, "v")
	const words = `[0-9A-Za-z]+(\.[0-9A-Za-z]+)*` // rpm takes no hyphen in them
	if !regexp.MustCompile(`^v\d+\.\d+\.\d+(-` + words + `)?(\+` + words + `)?$`).MatchString(r.version) {
		return fmt.Errorf("%q is not a version such as v1.2.3 or v1.2.3-rc.1", r.version)
	}
	epoch := os.Getenv("SOURCE_DATE_EPOCH")
	if epoch == "" {
		if epoch, err = output(r.root, nil, "git", "log", "-1", "--no-show-signature", "--format=%ct"); err != nil {
			return fmt.Errorf("without git's history, set SOURCE_DATE_EPOCH: %w", err)
		}
	}
	seconds, err := strconv.ParseInt(epoch, 10, 64)
	if err != nil {
		return fmt.Errorf("SOURCE_DATE_EPOCH is a number of seconds, not %q", epoch)
	}
	r.time = time.Unix(seconds, 0).UTC()
	return nil
}

// describe returns the tag of the commit in dir. For any other commit it adds
// to the last tag, in a way that dpkg and rpm sort after that and before the next.
func describe(dir string) (string, error) {
	git := func(args ...string) (string, error) { return output(dir, nil, "git", args...) }
	commit, err := git("rev-parse", "HEAD")
	if err != nil {
		return "", err
	}
	version, since := "v0.0.0", "HEAD"
	if tag, err := git("describe", "--tags", "--abbrev=0", "--match=v[0-9]*"); err == nil {
		version, since = tag, tag+"..HEAD"
	}
	count, err := git("rev-list", "--count", since)
	if err != nil {
		return "", err
	}
	switch changes, err := git("status", "--porcelain"); {
	case err != nil:
		return "", err
	case changes != "":
		return fmt.Sprintf("%s+%s.g%.8s.dirty", version, count, commit), nil
	case count != "0":
		return fmt.Sprintf("%s+%s.g%.8s", version, count, commit), nil
	}
	return version, nil
}
