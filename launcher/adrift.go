package launcher

import (
	"crypto/sha256"
	"encoding/hex"
	"os"
	"os/signal"
	"path/filepath"
	"strings"
	"syscall"
	"time"

	"github.com/icp/icp/internal/sys/filelock"
	"github.com/icp/icp/internal/sys/owneronly"
	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/ism/api"
)

// A program is "adrift" when its panel has lost the terminal. Unless it has a
// window, its user cannot reach it to stop it. So the launcher locks a stop
// file, named for the user and the path. The user's next launch of that path
// writes to the stop file, which stops the program, and waits for the lock.

// SetAdrift lets the program run on without a panel: Close then waits for it.
// It ends by itself, with SIGTERM to this process, or, unless it has a window
// of its own, when its user launches the same path again on this home.
func (p *Program) SetAdrift() {
	if p.adrift.Swap(true) || p.Mode == api.Window {
		return
	}
	folder, prefix := p.stopFiles()
	path := filepath.Join(folder, prefix+p.entry.mark())
	err := owneronly.MakeFolder(folder)
	var stopFile *filelock.File
	if err == nil {
		stopFile, err = filelock.Lock(path)
	}
	if err != nil { // then only a signal stops it
		return
	}
	p.launcher.reports.Go(func() {
		for !closed(p.done) {
			if info, err := stopFile.Stat(); err == nil && info.Size() > 0 {
				p.Stop("it had lost its terminal, and its user launched it again")
			}
			select {
			case <-p.done:
			case <-time.After(250 * time.Millisecond):
			}
		}
		stopFile.Close()
		_ = os.Remove(path) // or else the next launch does
	})
}

func (p *Program) stopFiles() (folder, prefix string) {
	sum := sha256.Sum256([]byte(names.Key(p.user) + "\x00" + names.Key(p.Path)))
	return string(p.launcher.journal) + "-adrift", hex.EncodeToString(sum[:12]) + "-"
}

// stopAdrift stops the user's launches of the same path that are adrift.
func (p *Program) stopAdrift() {
	folder, prefix := p.stopFiles()
	files, _ := os.ReadDir(folder)
	for _, file := range files {
		if !strings.HasPrefix(file.Name(), prefix) {
			continue
		}
		path := filepath.Join(folder, file.Name())
		_ = os.WriteFile(path, []byte("stop\n"), 0o600)
		// A launcher that does not answer must not keep the user from an essential program.
		for began := time.Now(); time.Since(began) < grace+reportTimeout; time.Sleep(20 * time.Millisecond) {
			if stopFile, err := filelock.TryLock(path); err == nil {
				stopFile.Close()
				_ = os.Remove(path)
			}
			if _, err := os.Lstat(path); err != nil {
				break
			}
		}
	}
}

// stopOnSignal stops a program that is adrift if this process is told to end.
func (p *Program) stopOnSignal() {
	signals := make(chan os.Signal, 1)
	signal.Notify(signals, os.Interrupt, syscall.SIGTERM)
	go func() {
		defer signal.Stop(signals)
		select {
		case <-signals:
			p.Stop(stoppedByClose)
		case <-p.done:
		}
	}()
}
