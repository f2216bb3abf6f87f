package private

import (
	"bytes"
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"golang.org/x/sys/unix"

	"github.com/icp/icp/ism/api"
)

const (
	// saveWait lets a program finish the steps of one save.
	saveWait = 20 * time.Millisecond
	// relinkAfter is how long a program that removed the link has to make its new file.
	relinkAfter = time.Second
)

// watch repairs the link whenever a program replaces it, until stop is called.
func (f *Fixed) watch() (stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
	done := make(chan struct{})
	go func() {
		defer close(done)
		changed := changesIn(ctx, filepath.Dir(f.Path))
		for intact := time.Now(); ctx.Err() == nil; {
			var again <-chan time.Time
			if !f.linked() {
				f.lockAndRepairLink(time.Since(intact) > relinkAfter)
			}
			linked := f.linked()
			if !linked || changed == nil {
				again = time.After(5 * saveWait)
			}
			select {
			case <-changed:
			case <-again:
			case <-ctx.Done():
			}
			if linked {
				intact = time.Now()
			}
			select {
			case <-time.After(saveWait):
			case <-ctx.Done():
			}
		}
	}()
	return func() {
		cancel()
		<-done
	}
}

func (f *Fixed) lockAndRepairLink(relink bool) {
	if lock, err := f.root.lock(); err == nil {
		defer lock.Close()
		f.repairLink(relink)
	}
}

// changesIn yields when names in a folder change. It is nil if the system has no watch to spare.
func changesIn(ctx context.Context, folder string) <-chan struct{} {
	fd, err := unix.InotifyInit1(unix.IN_CLOEXEC | unix.IN_NONBLOCK)
	if err != nil {
		return nil
	}
	events := os.NewFile(uintptr(fd), folder)
	_, err = unix.InotifyAddWatch(fd, folder, unix.IN_MOVE|unix.IN_CREATE|unix.IN_DELETE)
	context.AfterFunc(ctx, func() { events.Close() })
	if err != nil {
		return nil
	}
	changed := make(chan struct{}, 1)
	go func() {
		for buf := make([]byte, 4096); ; {
			if _, err := events.Read(buf); err != nil {
				return
			}
			select {
			case changed <- struct{}{}:
			default:
			}
		}
	}()
	return changed
}

// repairLink handles a file that a program saved over the link: it moves the
// contents from the disk into the launches' copies, and puts the link back.
// With relink it also replaces a link that is simply gone. What it cannot do
// now is left for its next call. The caller holds the Root's lock.
func (f *Fixed) repairLink(relink bool) {
	saved, err := openSaved(f.Path)
	if errors.Is(err, fs.ErrNotExist) && relink {
		_ = link(f.target(), f.Path)
	}
	if err != nil {
		return
	}
	defer saved.Close()
	data, err := readAll(saved)
	if err != nil || beingWritten(saved) {
		return
	}
	copies, spare := f.recipients(), filepath.Join(filepath.Dir(f.Path), ".icp-"+f.folder)
	if replaceAll(copies, data) != nil || remove(spare) != nil || link(f.target(), spare) != nil {
		return
	}
	defer os.Remove(spare) // if this fails, the next repair removes it
	// An exchange shows what was at the path in the end, which may be a further save.
	if unix.Renameat2(unix.AT_FDCWD, spare, unix.AT_FDCWD, f.Path, unix.RENAME_EXCHANGE) != nil {
		_ = os.Rename(spare, f.Path)
	} else if last, err := openSaved(spare); err == nil {
		defer last.Close()
		saved = last
	}
	for began := time.Now(); beingWritten(saved) && time.Since(began) < relinkAfter; {
		time.Sleep(time.Millisecond)
	}
	if final, err := readAll(saved); err == nil && !bytes.Equal(final, data) {
		_ = replaceAll(copies, final) // there was room a moment ago
	}
}

// openSaved opens a regular file, and nothing else.
func openSaved(path string) (*os.File, error) {
	file, err := os.OpenFile(path, os.O_RDONLY|unix.O_NOFOLLOW|unix.O_NONBLOCK, 0)
	if err != nil {
		return nil, err
	}
	if info, err := file.Stat(); err != nil || !info.Mode().IsRegular() {
		file.Close()
		return nil, fs.ErrInvalid
	}
	return file, nil
}

func readSmall(path string) ([]byte, error) {
	file, err := openSaved(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return readAll(file)
}

func readAll(file *os.File) ([]byte, error) {
	if info, err := file.Stat(); err != nil || info.Size() > api.MaxValueSize {
		return nil, fs.ErrInvalid
	}
	return io.ReadAll(io.NewSectionReader(file, 0, api.MaxValueSize+1))
}

// beingWritten asks for a lease, which is refused while anybody has the file open for writing.
func beingWritten(file *os.File) bool {
	_, err := unix.FcntlInt(file.Fd(), unix.F_SETLEASE, unix.F_RDLCK)
	if err == nil {
		_, _ = unix.FcntlInt(file.Fd(), unix.F_SETLEASE, unix.F_UNLCK)
	}
	return errors.Is(err, unix.EAGAIN)
}
