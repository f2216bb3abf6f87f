package ui

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/icp/icp/ism/api"
)

// withFile returns the job of using the file that a field names. The name may
// start with ~, or stand in quotes as a file dropped on a terminal does. What
// the file system refuses is blamed on the field.
func withFile(fd *field, use func(ctx context.Context, c api.Client, path string) error) job {
	path, key := strings.Trim(fd.trimmed(), `"'`), strings.Fields(fd.key)[0]
	return func(ctx context.Context, c api.Client) (api.None, error) {
		if inKiosk(ctx) {
			return api.None{}, noFiles().At(key)
		}
		if rest, ok := strings.CutPrefix(filepath.ToSlash(path), "~/"); ok {
			if home, err := os.UserHomeDir(); err == nil {
				path = filepath.Join(home, rest)
			}
		}
		path, err := filepath.Abs(path)
		if err == nil {
			err = use(ctx, c, path)
		}
		if e, ok := errors.AsType[*fs.PathError](err); ok {
			err = api.Errorf(api.Invalid, "%s: %v", e.Path, e.Err).At(key)
		}
		return api.None{}, err
	}
}

// A kiosk runs under the station's account, which can read the station's key.
// So it opens no file that a user names. The mark is in the context of every
// task, so that withFile refuses even for a form that forgot to ask.
type kioskKey struct{}

func inKiosk(ctx context.Context) bool { return ctx.Value(kioskKey{}) != nil }

func noFiles() *api.Error {
	return api.Errorf(api.Invalid, "a kiosk does not read or write files").
		WithHint("Do this where icp runs under an OS account of your own.")
}

// hasFiles reports whether forms that name a file are of any use.
func (s *seat) hasFiles() bool { return !s.panel.kiosk() }

// openWithFiles opens a form that is of no use without a file, or says why not.
func (s *seat) openWithFiles(f *form) {
	if s.hasFiles() {
		s.open(f)
	} else {
		s.fail(noFiles())
	}
}
