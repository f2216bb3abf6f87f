package launcher

import (
	"os"
	"path/filepath"
	"time"

	"github.com/icp/icp/ism/api"
)

// A writeBackFile is a file that an essential program writes back. If the launcher
// dies, what the program saved waits in the private folder, and goes to the ISM
// with the exit. Any other program's files are cleared at once.
type writeBackFile struct {
	Name  string `json:"name"`
	File  string `json:"file"`
	Fixed string `json:"fixed,omitempty"`
	// Placed is the file's modification time at the launch. It detects a change,
	// since the journal must not hold a hash of a value.
	Placed time.Time `json:"placed"`
}

// recordWriteBack lists the launch's files in the journal, so that a sweep keeps their changes.
func (f *files) recordWriteBack() error {
	for _, file := range f.placed {
		p := writeBackFile{Name: file.value.Name, File: file.path}
		if file.fixed != nil {
			p.Fixed = file.fixed.Path
		}
		if file.own != nil {
			p.File = file.own.Copy()
		}
		// File times are coarse. Set this one back, so that an immediate save has a different time.
		if info, err := os.Stat(p.File); err == nil && os.Chtimes(p.File, time.Time{}, info.ModTime().Add(-time.Second)) == nil {
			p.Placed = info.ModTime().Add(-time.Second)
		}
		f.entry.WriteBack = append(f.entry.WriteBack, p)
	}
	return f.entry.save()
}

func (e *entry) rescueFolder() string { return e.mark() + "-saved" }

// rescueAndClear clears a dead launch's files, and keeps the write-back files that changed.
func (e *entry) rescueAndClear() error {
	rescue := func(fixed, file string) {
		for _, p := range e.WriteBack {
			if p.Fixed != fixed || fixed == "" && p.File != file || e.Token == "" {
				continue
			}
			if info, err := os.Stat(file); err != nil || info.ModTime().Equal(p.Placed) {
				continue
			}
			if data, err := readValue(file); err == nil {
				e.Rescued = e.Root
				_, _ = e.Root.Write(e.rescueFolder(), p.Name, data) // there is no user to report an error to
			}
		}
	}
	for _, p := range e.WriteBack {
		rescue("", p.File)
	}
	return e.Root.Sweep(e.mark(), e.Fixed, e.Started, rescue)
}

// rescuedExit returns the entry's exit with the files that were rescued.
func (e *entry) rescuedExit() api.ExitRequest {
	exit := *e.Exit
	if e.Rescued == "" {
		return exit
	}
	folder := filepath.Join(string(e.Rescued), e.rescueFolder())
	files, _ := os.ReadDir(folder) // a restart empties the memory
	for _, file := range files {
		if data, err := readValue(filepath.Join(folder, file.Name())); err == nil {
			exit.Saved = append(exit.Saved, api.SavedFile{Name: file.Name(), Data: data})
		}
	}
	return exit
}

func (e *entry) dropRescued() {
	if e.Rescued != "" && e.Rescued.Remove(e.rescueFolder()) == nil {
		e.Rescued = ""
	}
}
