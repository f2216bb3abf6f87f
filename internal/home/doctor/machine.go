package doctor

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"time"

	"github.com/icp/icp/internal/sys/disk"
	"github.com/icp/icp/internal/sys/keyring"
	"github.com/icp/icp/internal/sys/owneronly"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/launcher"
)

const (
	// bbolt grows its file 16 MiB at a time.
	minFreeSpace, lowFreeSpace = 32 << 20, 1 << 30
	// clockTolerance is about the clock error that a one-time code allows.
	clockTolerance = 30 * time.Second
)

// ownStore reports whether commands use the home's own store.
func (v *examination) ownStore() bool { return v.Home != nil && v.Server == "" && v.Home.HasStore() }

func (v *examination) home() []Finding {
	switch {
	case v.Home == nil:
		return failed(v.HomeErr)
	case v.Server == "" && !v.Home.HasStore():
		_, err := v.Home.Open(v.Passphrase) // it says what is missing
		return failed(err)
	}
	return passed("%s", v.Home.Dir)
}

func (v *examination) permissions() (all []Finding) {
	if !v.ownStore() {
		return nil
	}
	for _, file := range []struct {
		path, what string
		status     Status
	}{{v.Home.KeyPath(), "the master key", Problem}, {v.Home.StoreFile(), "the store", Warning}, {v.Home.Dir, "the home", Warning}} {
		// The check of the store reports a file that is missing.
		if exposed, remedy, err := owneronly.Exposed(file.path); err == nil && exposed {
			hint := "Run: " + remedy
			if file.status == Problem {
				hint += ". If anybody may have read it, also run `icp key replace`."
			}
			all = append(all, found(file.status, hint, "%s, %s, is open to other accounts", file.what, file.path)...)
		}
	}
	return orPassed(all, "the home and its key are closed to other accounts")
}

func (v *examination) keyring() []Finding {
	switch err := keyring.Check(); {
	case err == nil:
		return passed("the OS keyring answers")
	case v.ownStore() && v.Home.KeyringEntry != "":
		return found(Problem, "Run icp in the desktop session that holds the key, or move the key with `icp key recover --key-file F`.",
			"the master key is in the keyring, but %v", err)
	default:
		return found(Skipped, "Only `icp login` needs one. Without it: export ICP_TOKEN=$(icp login NAME --print-token)", "%v", err)
	}
}

func (v *examination) disk() []Finding {
	if !v.ownStore() || v.Home.Database != "" {
		return nil
	}
	room, err := disk.At(v.Home.Dir)
	if err != nil {
		return found(Skipped, "Look at the disk's free space by other means.", "the free space is not known: %v", err)
	}
	var size uint64
	if info, err := os.Stat(v.Home.StoreFile()); err == nil {
		size = uint64(info.Size())
	}
	return checkFreeSpace(room.Free, size)
}

func checkFreeSpace(free, store uint64) []Finding {
	const hint = "Make room on that disk. When it is full, launches are refused, since they cannot be recorded."
	facts := fmt.Sprintf("%d MiB are free beside a store of %d MiB", free>>20, (store+1<<20-1)>>20)
	switch {
	case free < minFreeSpace:
		return found(Problem, hint, "only %s", facts)
	case free < max(lowFreeSpace, store): // a restore needs room for a second store
		return found(Warning, hint, "only %s", facts)
	}
	return passed("%s", facts)
}

func (v *examination) privateFolder() []Finding {
	dir, err := launcher.PrivateFolder()
	if err != nil {
		return failed(err)
	}
	return passed("launches keep their configuration in %s", dir)
}

func (v *examination) fixedPaths() []Finding {
	switch err := launcher.CheckFixedPaths(); {
	case errors.Is(err, errors.ErrUnsupported):
		return nil
	case err != nil:
		return found(Warning, "Launches still work. To keep the files apart, allow this account user namespaces and leave ICP_FIXED_PATHS unset: see docs/kiosk.md.",
			"while a program runs, all of this account's processes see the files at its fixed paths, because %v", err)
	}
	return passed("a file at a fixed path is visible only to the program that was launched")
}

func (v *examination) server() []Finding {
	switch {
	case v.Server != "":
		if err := v.Reach(v.ctx); err != nil {
			return failed(err)
		}
		v.reachable = true
		return passed("%s answers", v.Server)
	case v.ownStore() && v.Home.Served():
		v.reachable = true
		return passed("`icp serve` is running on this home")
	}
	return nil
}

func (v *examination) store() []Finding {
	if !v.ownStore() || v.reachable && v.Home.Database == "" { // its server holds the file
		return nil
	}
	s, err := v.Home.Open(v.Passphrase)
	if err != nil {
		return failed(err)
	}
	if err := s.Check(v.ctx); err != nil {
		_ = s.Close()
		return failed(err)
	}
	v.local, v.reachable = s, true
	return passed("%s is in a known format, and the master key opens it", cmp.Or(v.Home.Database, v.Home.StoreFile()))
}

func (v *examination) records() []Finding {
	var whole api.Snapshot
	var err error
	switch {
	case v.local != nil:
		whole, err = v.local.Examine(v.ctx)
	case v.report != nil:
		var download api.Download[api.Snapshot]
		if download, err = api.StoreExamine.Call(v.ctx, v.client, api.None{}); err == nil {
			whole, err = download.Copy(v.ctx, v.client, io.Discard, nil)
		}
	default:
		return nil
	}
	if err != nil {
		return failed(err)
	}
	v.lastRecord = whole.Time
	return passed("all %d records open, and the audit chain holds up to record %d", whole.Records, whole.Seq)
}

func (v *examination) clock() []Finding {
	switch ahead := time.Until(v.lastRecord) - v.offset; {
	case v.offset.Abs() > clockTolerance:
		return found(Warning, "Set both clocks from one time source. Rules and records go by the server's.",
			"this machine's clock and the server's differ by %s", v.offset.Abs().Round(time.Second))
	case v.lastRecord.IsZero():
		return nil
	case ahead > clockTolerance:
		return found(Warning, "Check the clock. If it is right, it was wrong when that record was written.",
			"the last audit record is dated %s ahead of the clock", ahead.Round(time.Second))
	}
	return passed("the clock agrees with the audit trail")
}

func orPassed(findings []Finding, format string, args ...any) []Finding {
	if len(findings) > 0 {
		return findings
	}
	return passed(format, args...)
}
