// Package home is a machine's own folder: where its store is, and where the
// master key is kept. It imports the ISM and the client, and no front end.
//
//	home.json    the Settings; it holds no secret
//	icp.db       the store
//	master.key   the master key under a passphrase, if that is how it is kept
//	icp.sock     where `icp serve` answers this home's commands, while it runs
//	ca.pem       the certificate of that server's authority, for workstations
//	offline/     a station's caches for an outage, and the records that wait for the ISM
//	server-ca.pem  a workstation's copy of the server's ca.pem
//	station.key  an enrolled station's certificate and keys
package home

import (
	"bytes"
	"encoding/json"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"

	"github.com/icp/icp/internal/sys/atomicfile"
	"github.com/icp/icp/ism"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/vault"
)

// A Home is a folder that may not exist yet.
type Home struct {
	Dir string // absolute
	Settings
}

// Settings are what a home remembers. One field says where the master key is.
type Settings struct {
	Database string `json:"database,omitempty"` // a PostgreSQL URL, if the store is there

	KeyringEntry string `json:"keyring_entry,omitempty"`
	KeyFile      string `json:"key_file,omitempty"` // relative to the home if inside it, so that a home can move
	Passphrase   bool   `json:"passphrase,omitempty"`
	WrappedKey   string `json:"wrapped_key,omitempty"` // the file that the passphrase opens, if not master.key

	Server string `json:"server,omitempty"` // the URLs of a remote ISM, which commands use in place of the store
	CA     string `json:"ca,omitempty"`     // the file of the authorities to trust for it
}

// At returns the home in dir, or in the OS account's data folder if dir is empty.
func At(dir string) (h *Home, err error) {
	if dir == "" {
		if dir, err = defaultDir(); err != nil {
			return nil, api.NewError(api.Invalid, "home.account_no_data_folder", "this account has no data folder: %v", err).
				WithHint("Name one with --home or ICP_HOME.")
		}
	}
	h = &Home{}
	if h.Dir, err = filepath.Abs(dir); err != nil {
		return nil, err
	}
	data, err := os.ReadFile(h.path("home.json"))
	switch {
	case errors.Is(err, fs.ErrNotExist):
	case err != nil:
		return nil, api.NewError(api.Unavailable, "home.home_cannot_read", "the home cannot be read: %v", err).
			WithHint("Run icp under the account that owns it.")
	case json.Unmarshal(bytes.TrimPrefix(data, []byte("\ufeff")), &h.Settings) != nil:
		return nil, api.NewError(api.Damaged, "home.file_damaged", "%s is damaged", h.path("home.json")).
			WithHint("Put back a copy, or remove it and run `icp key recover` with the recovery key.")
	}
	h.finishPending()
	return h, nil
}

// serviceDir is both the home folder and the icp home of the account that the
// packages make, so that `sudo -u icp icp` finds the service's store.
const serviceDir = "/var/lib/icp"

func defaultDir() (string, error) {
	if os.Getenv("HOME") == serviceDir {
		return serviceDir, nil
	}
	variable := "XDG_DATA_HOME"
	if runtime.GOOS == "windows" {
		variable = "LocalAppData" // not the roaming profile: the store belongs to this machine
	}
	if dir := os.Getenv(variable); filepath.IsAbs(dir) {
		return filepath.Join(dir, "icp"), nil
	}
	if runtime.GOOS == "windows" || runtime.GOOS == "darwin" {
		dir, err := os.UserConfigDir()
		return filepath.Join(dir, "icp"), err
	}
	dir, err := os.UserHomeDir()
	return filepath.Join(dir, ".local", "share", "icp"), err
}

func (h *Home) path(name string) string {
	if filepath.IsAbs(name) {
		return name
	}
	return filepath.Join(h.Dir, name)
}

// StoreFile returns the path of the bbolt store.
func (h *Home) StoreFile() string { return h.path("icp.db") }

// IsSetUp reports whether the home has a store, or knows of one.
func (h *Home) IsSetUp() bool { return h.Settings != Settings{} }

// HasStore reports whether the home has the key to a store of its own.
func (h *Home) HasStore() bool { return h.KeyringEntry != "" || h.KeyFile != "" || h.Passphrase }

func (h *Home) save() error {
	data, err := json.MarshalIndent(h.Settings, "", "  ")
	if err != nil {
		return err
	}
	if err := atomicfile.Write(h.path("home.json"), append(data, '\n')); err != nil {
		return err
	}
	_ = os.Remove(h.path(pendingFile)) // usually there is none
	return nil
}

// Open returns the home's ISM. It calls passphrase only if the key is kept behind one.
func (h *Home) Open(passphrase func() (string, error)) (*ism.ISM, error) {
	key, err := h.masterKey(passphrase)
	if err != nil {
		return nil, err
	}
	return ism.Open(h.options(key))
}

func (h *Home) options(key vault.Key) ism.Options {
	return ism.Options{File: h.StoreFile(), Database: h.Database, Key: key, Yield: h.refuseIfServed}
}
