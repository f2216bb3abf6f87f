package session

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ui/internal/task"
	"github.com/icp/icp/ui/internal/widget"
)

// WithFile returns the job of using the file that a field names. The name may
// start with ~, or be in quotes, as when a file is dropped on a terminal.
// An error of the file system marks the field.
func WithFile(fd *widget.Field, use func(ctx context.Context, c api.Client, path string) error) task.Job {
	path, key := strings.Trim(fd.Trimmed(), `"'`), fd.ErrorKey()
	return func(ctx context.Context, c api.Client) (api.None, error) {
		if InKiosk(ctx) {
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

// kioskKey marks the context of every task in a kiosk. A kiosk runs under the station's
// account, which can read the station's key, so it opens no file that a user names.
// With the mark, WithFile refuses even if a form did not check HasFiles.
type kioskKey struct{}

// AsKiosk marks ctx as that of a kiosk.
func AsKiosk(ctx context.Context) context.Context { return context.WithValue(ctx, kioskKey{}, true) }

// InKiosk reports whether AsKiosk has marked ctx.
func InKiosk(ctx context.Context) bool { return ctx.Value(kioskKey{}) != nil }

func noFiles() *api.Error {
	return api.Errorf(api.Invalid, "a kiosk does not read or write files").
		WithHint("Do this where icp runs under an OS account of your own.")
}

// HasFiles reports whether forms that name a file are of any use.
func (s *Session) HasFiles() bool { return !InKiosk(s.Loop.Ctx) }

// OpenWithFiles opens a form that is of no use without a file, or says why not.
func (s *Session) OpenWithFiles(f *widget.Form) {
	if s.HasFiles() {
		s.Open(f)
	} else {
		s.Fail(noFiles())
	}
}
