package launcher

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"iter"
	"os"
	"path/filepath"
	"sync"
	"time"

	"github.com/icp/icp/internal/sys/filelock"
	"github.com/icp/icp/internal/sys/owneronly"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/launcher/internal/private"
	"github.com/icp/icp/launcher/internal/process"
)

// A launchJournal is a folder with a file for each launch that has something left to
// do: processes to end, files to clear or an exit to report. A launcher locks
// the files of its own launches, so if a file can be locked, its launcher is gone.
//
// Each change appends the whole entry as a line of JSON, and the last whole
// line counts. An entry holds neither a stored value nor a token that gets one.
type launchJournal string

func journalIn(home string) launchJournal {
	if abs, err := filepath.Abs(home); err == nil {
		home = abs
	}
	return launchJournal(filepath.Join(home, private.ForAccount("launches")))
}

type entry struct {
	Token     string           `json:"token,omitempty"` // for the exit; empty once that is reported
	Launcher  int              `json:"launcher"`        // process IDs
	Leader    int              `json:"leader,omitempty"`
	Started   time.Time        `json:"started"`
	Root      private.Root     `json:"root,omitempty"` // empty once the files are cleared
	Fixed     []string         `json:"fixed,omitempty"`
	Exit      *api.ExitRequest `json:"exit,omitempty"`
	WriteBack []writeBackFile  `json:"precious,omitempty"`
	Rescued   private.Root     `json:"rescued,omitempty"` // where the changed ones are kept until the exit is reported

	path string
	file *filelock.File // nil until the first save
}

func (j launchJournal) newEntry(mark, token string) *entry {
	return &entry{Token: token, Launcher: os.Getpid(), Started: time.Now(), path: filepath.Join(string(j), mark)}
}

// mark names the launch on this machine: its entry, its folder and its processes.
func (e *entry) mark() string { return filepath.Base(e.path) }

func (e *entry) save() error {
	line, err := json.Marshal(e)
	if err == nil && e.file == nil {
		if err = owneronly.MakeFolder(filepath.Dir(e.path)); err == nil {
			e.file, err = filelock.Lock(e.path)
		}
	}
	if err == nil {
		_, err = e.file.Write(append([]byte{'\n'}, line...))
	}
	if err != nil {
		return api.NewError(api.Failed, "launcher.cannot_keep_track_launch", "cannot keep track of the launch: %v", err).
			WithHint("Check that this account can write to %s, and that the disk has room.", filepath.Dir(e.path))
	}
	return nil
}

// saveDurably is for what must survive a power cut.
func (e *entry) saveDurably() error {
	if err := e.save(); err != nil {
		return err
	}
	return errors.Join(e.file.Sync(), private.SyncFolder(filepath.Dir(e.path)))
}

// close unlocks the entry, and removes it if nothing is left to do.
func (e *entry) close() {
	if e.file == nil {
		return
	}
	finished := e.Token == "" && e.Root == ""
	if finished {
		_ = e.file.Truncate(0) // for a sweep that has already opened it
	}
	e.file.Close()
	if finished {
		_ = os.Remove(e.path) // a later sweep removes an empty entry
	}
}

// orphans yields the entries that no launcher holds, locked. The caller closes them.
func (j launchJournal) orphans() iter.Seq[*entry] {
	return func(yield func(*entry) bool) {
		files, _ := os.ReadDir(string(j))
		if len(files) == 0 || owneronly.CheckFolder(string(j)) != nil {
			return
		}
		for _, file := range files {
			if e := openOrphan(filepath.Join(string(j), file.Name())); e != nil && !yield(e) {
				return
			}
		}
	}
}

func openOrphan(path string) *entry {
	file, err := filelock.TryLock(path)
	if err != nil {
		return nil
	}
	data, _ := io.ReadAll(file)
	if e := parseEntry(data); e != nil {
		e.path, e.file = path, file
		return e
	}
	info, err := file.Stat()
	file.Close()
	if err == nil && time.Since(info.ModTime()) > time.Minute { // a younger one is about to be written
		_ = os.Remove(path)
	}
	return nil
}

func parseEntry(data []byte) *entry {
	var newest *entry
	for line := range bytes.Lines(data) {
		if e := new(entry); json.Unmarshal(line, e) == nil && e.Launcher != 0 {
			newest = e
		}
	}
	return newest
}

// sweep ends the programs of dead launchers and clears their files, leaving
// their exits to be reported. Process IDs are used again, so it trusts only
// those of justDied, a launcher whose death its cleanup process has just seen.
func (j launchJournal) sweep(justDied int) {
	var sweeps sync.WaitGroup
	for e := range j.orphans() {
		sweeps.Go(func() {
			defer e.close()
			if e.Exit != nil && e.Root == "" {
				return
			}
			if e.Exit == nil {
				leader := 0
				if e.Launcher == justDied {
					leader = e.Leader
				}
				process.EndOrphans(e.mark(), leader, grace)
				e.Exit = &api.ExitRequest{Status: process.StatusKilled, Stopped: "its launcher died", Lost: true, Occurred: time.Now()}
			}
			if e.Root != "" && e.rescueAndClear() == nil {
				e.Root, e.Fixed, e.WriteBack = "", nil, nil
			}
			_ = e.saveDurably() // otherwise the next sweep does the same again
		})
	}
	sweeps.Wait()
}
