package launcher

import (
	"bytes"
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/launcher/internal/private"
)

// Adopt stores a file as a value of app, under its base name and with its path
// as the fixed path, and removes it once the sealed copy has been read back.
// Interrupted at any point, it loses nothing and can be run again.
func (l *Launcher) Adopt(ctx context.Context, c api.Client, app, file string) (api.StoredValue, error) {
	if l.confined.Load() {
		return api.StoredValue{}, noFilesInKiosk()
	}
	l.journal.sweep(0)
	path, err := filepath.Abs(expandHome(file))
	if err != nil {
		return api.StoredValue{}, err
	}
	data, err := readAdoptable(path)
	if err != nil {
		return api.StoredValue{}, err
	}
	name := filepath.Base(path)
	present, err := api.Items(api.ConfigList.Call(ctx, c, api.ConfigRef{App: app}))
	if err != nil {
		return api.StoredValue{}, err
	}
	replaces := 0
	for _, value := range present {
		if !names.Same(value.Name, name) {
			continue
		}
		if filepath.Clean(expandHome(value.FixedPath)) != path {
			return api.StoredValue{}, api.NewError(api.Conflict, "launcher.already_stored_value",
				"%s already has a stored value %s, which did not come from %s", app, value.Name, path).
				WithHint("Store this file under another name, then delete it: icp config set %s NAME --path FILE < FILE", app)
		}
		replaces = value.Version
	}
	stored, err := api.ConfigSet.Call(ctx, c, api.ConfigSetRequest{App: app, Name: name, Data: data, FixedPath: &path, Replaces: &replaces})
	if err != nil {
		return api.StoredValue{}, err
	}

	sealed, err := api.ConfigGet.Call(ctx, c, api.ConfigRef{App: app, Name: stored.Name})
	if err != nil {
		return stored, api.AsError(err).
			Advise(api.Say("hint.sealed_copy_could_not_read",
				"The sealed copy could not be read back, so %s was left in place. Adopt it again.", path))
	}
	if now, err := readValue(path); err != nil || !bytes.Equal(now, sealed.Data) {
		return stored, api.NewError(api.Conflict, "launcher.differs_sealed_copy", "%s differs from its sealed copy, so it was left in place", path).
			WithHint("Close the program that is writing to it, and adopt it again.")
	}
	if err := os.Remove(path); err != nil {
		return stored, api.NewError(api.Failed, "launcher.sealed_but_plaintext_still",
			"%s is sealed, but the plaintext is still there: %v", name, err).
			WithHint("Delete it, and let the accounts that launch %s write to %s: each launch puts the file there.", app, filepath.Dir(path))
	}
	_ = private.SyncFolder(filepath.Dir(path)) // at worst a power cut brings the file back
	return stored, nil
}

func readAdoptable(path string) ([]byte, error) {
	info, err := os.Lstat(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil, api.NewError(api.NotFound, "launcher.no_file", "there is no file %s", path).
			WithHint("Check the path. If the file is adopted already, icp config list shows it.")
	case err != nil:
		return nil, err
	case private.InUse(path):
		return nil, api.NewError(api.Conflict, "launcher.adopted_already", "%s is adopted already, and a running program is using it", path).
			WithHint("To change it, use icp config set.")
	case info.Mode()&fs.ModeSymlink != 0:
		target, _ := os.Readlink(path)
		return nil, api.NewError(api.Invalid, "launcher.link_removing_would_leave",
			"%s is a link, and removing it would leave the plaintext in %s", path, target).
			WithHint("Adopt the file that it points to.")
	case info.Mode().IsRegular() && private.HasOtherNames(info):
		return nil, api.NewError(api.Invalid, "launcher.hard_links", "%s has hard links, which would keep the plaintext", path).
			WithHint("Remove its other names first.")
	}
	return readValue(path)
}

// Release undoes Adopt: it writes a value to its fixed path, never over another
// file, and only then removes it from the store. It returns that path.
// Interrupted at any point, it loses nothing and can be run again.
func (l *Launcher) Release(ctx context.Context, c api.Client, app, name string) (string, error) {
	if l.confined.Load() {
		return "", noFilesInKiosk()
	}
	l.journal.sweep(0)
	value, err := api.ConfigGet.Call(ctx, c, api.ConfigRef{App: app, Name: name})
	if err != nil {
		return "", err
	}
	if value.FixedPath == "" {
		return "", api.NewError(api.Invalid, "launcher.no_fixed_path_go_back", "%s of %s has no fixed path to go back to", value.Name, app).
			WithHint("Read it with: icp config get %s %s", app, value.Name)
	}
	path, err := fixedPath(value)
	if err != nil {
		return "", err
	}
	if private.InUse(path) {
		return "", api.NewError(api.Conflict, "launcher.running_program_using", "a running program is using %s", path).
			WithHint("Close the program, and release the file again.")
	}
	err = private.Restore(path, value.Data)
	created := err == nil
	if errors.Is(err, fs.ErrExist) {
		if there, _ := readValue(path); there == nil || !bytes.Equal(there, value.Data) || private.IsLink(path) {
			return "", api.NewError(api.Conflict, "launcher.another_file_already", "another file is already at %s", path).
				WithHint("Move it away, and release the file again.")
		}
		err = private.SyncFolder(filepath.Dir(path)) // an interrupted release wrote it
	}
	if err != nil {
		return "", api.NewError(api.Failed, "launcher.cannot_write", "cannot write %s: %v", path, err).
			WithHint("The value is still stored. Check the folder's permissions and the room on the disk.")
	}

	_, err = api.ConfigRemove.Call(ctx, c, api.ConfigRef{App: app, Name: value.Name, Version: value.Version})
	if err == nil {
		return path, nil
	}
	// Remove the file only if the ISM has certainly kept the value.
	if created && (api.Is(err, api.Conflict) || api.Is(err, api.Denied) || api.Is(err, api.Invalid)) && os.Remove(path) == nil {
		return "", err
	}
	return "", api.AsError(err).
		Advise(api.Say("hint.written_but_value_may", "%s is written, but the value may still be stored. Release it again.", path))
}
