package wintest

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"unsafe"

	"github.com/zalando/go-keyring"
	"golang.org/x/sys/windows"
)

// makeSharedFolder makes a folder whose files everybody may read, unless they say otherwise.
func makeSharedFolder(t *testing.T, dir string) {
	descriptor, err := windows.SecurityDescriptorFromString("D:(A;OICI;FA;;;WD)")
	check(t, err)
	attributes := windows.SecurityAttributes{SecurityDescriptor: descriptor}
	attributes.Length = uint32(unsafe.Sizeof(attributes))
	check(t, windows.CreateDirectory(windows.StringToUTF16Ptr(dir), &attributes))
}

// checkOwnerOnly fails if the access list of path names another account than this one.
func checkOwnerOnly(path string) error {
	descriptor, err := windows.GetNamedSecurityInfo(path, windows.SE_FILE_OBJECT, windows.DACL_SECURITY_INFORMATION)
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	user, err := windows.GetCurrentProcessToken().GetTokenUser()
	if err != nil {
		return err
	}
	list, _, _ := descriptor.DACL()
	closed := list != nil
	for i := uint32(0); closed && i < uint32(list.AceCount); i++ {
		var entry *windows.ACCESS_ALLOWED_ACE
		if err := windows.GetAce(list, i, &entry); err != nil {
			return err
		}
		// Wine keeps only a Unix mode, from which it makes up an entry for the system.
		who := (*windows.SID)(unsafe.Pointer(&entry.SidStart))
		closed = who.Equals(user.User.Sid) || underWine() && who.IsWellKnown(windows.WinLocalSystemSid)
	}
	if !closed {
		return fmt.Errorf("%s has the access list %s", path, descriptor)
	}
	return nil
}

func underWine() bool {
	return windows.NewLazySystemDLL("ntdll.dll").NewProc("wine_get_version").Find() == nil
}

func TestPrivateFilesHaveAnOwnerOnlyAccessList(t *testing.T) {
	t.Parallel()
	s := newPlant(t, `command = ['TOOL', 'access', '{{file:login.ini}}', 'DIR\db.ini']`)
	if checkOwnerOnly(s.path("plant apps.toml")) == nil {
		t.Fatal("an ordinary file is private here too, so this test would prove nothing")
	}
	s.give("secret", "config", "set", "tool", "login.ini")
	s.give("secret", "config", "set", "tool", "db.ini", "--path", s.path("db.ini"))
	s.icp("run", "tool")
	s.icp("backup", "plant.backup")
	s.icp("audit", "export", "--out", "trail.csv")
	for _, path := range []string{
		s.home, s.home + `\icp.db`, s.home + `\home.json`, filepath.Dir(s.home) + `\icp-private`,
		s.path(`Key Files\master.key`), s.path(`Key Files\recovery.key`), s.path("plant.backup"), s.path("trail.csv"),
	} {
		if err := checkOwnerOnly(path); err != nil {
			t.Error(err)
		}
	}
}

func TestTheMasterKeyAndTheTokenGoInTheCredentialStore(t *testing.T) {
	t.Parallel()
	s := newStation(t)
	s.give(password, "init", "--admin", "chief", "--password-stdin")
	var settings struct {
		Entry string `json:"keyring_entry"`
	}
	data, err := os.ReadFile(s.home + `\home.json`)
	check(t, err)
	check(t, json.Unmarshal(data, &settings))
	t.Cleanup(func() { _ = keyring.Delete("icp", settings.Entry) })
	key, err := keyring.Get("icp", settings.Entry)
	check(t, err)

	s.give(password, "login", "chief", "--password-stdin")
	if got := s.icp("whoami"); !strings.Contains(got, "chief") {
		t.Errorf("the next command is signed in as %s", got)
	}
	check(t, filepath.WalkDir(s.dir, func(path string, _ os.DirEntry, err error) error {
		if data, _ := os.ReadFile(path); strings.Contains(string(data), key) {
			t.Errorf("%s holds the master key", path)
		}
		return err
	}))
	s.icp("logout")
	s.wantFailure(3, "", "whoami")

	check(t, keyring.Delete("icp", settings.Entry))
	s.wantFailure(5, "not in this account's keyring", "whoami")
}
