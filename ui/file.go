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
