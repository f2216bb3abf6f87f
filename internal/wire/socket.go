package wire

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"path/filepath"
	"runtime"
	"sync"
	"time"
)

// maxSocketPath is what fits a socket's address on every system.
const maxSocketPath = 100

// ErrSocketInUse is ListenSocket's error if another server listens on the path.
var ErrSocketInUse = errors.New("another server is listening there")

// ListenSocket listens on a Unix socket with the given permissions, in place of
// one that a killed server left behind.
func ListenSocket(path string, mode fs.FileMode) (net.Listener, error) {
	if info, err := os.Lstat(path); err == nil {
		switch {
		case info.Mode()&fs.ModeSocket == 0:
			return nil, fmt.Errorf("%s exists and is not a socket", path)
		case Listening(path):
			return nil, ErrSocketInUse
		}
		if err := os.Remove(path); err != nil {
			return nil, err
		}
	}
	short, release := shorten(path)
	defer release()
	l, err := net.ListenUnix("unix", &net.UnixAddr{Name: short})
	if err != nil {
		return nil, err
	}
	l.SetUnlinkOnClose(false)
	s := &socket{UnixListener: l, path: path}
	if err := os.Chmod(path, mode); err != nil && runtime.GOOS != "windows" {
		return nil, errors.Join(err, s.Close())
	}
	return s, nil
}

// A socket is a listener that reports its real path, even if it was bound by a shorter one.
type socket struct {
	*net.UnixListener
	path    string
	removed sync.Once
}

func (s *socket) Addr() net.Addr { return &net.UnixAddr{Net: "unix", Name: s.path} }

func (s *socket) Close() error {
	s.removed.Do(func() { _ = os.Remove(s.path) })
	return s.UnixListener.Close()
}

// Listening reports whether a server accepts connections on a Unix socket.
func Listening(path string) bool {
	ctx, cancel := context.WithTimeout(context.Background(), time.Second)
	defer cancel()
	conn, err := DialSocket(ctx, path)
	if err == nil {
		_ = conn.Close()
	}
	return err == nil
}

// DialSocket connects to a Unix socket, even if its path is too long for a socket's address.
func DialSocket(ctx context.Context, path string) (net.Conn, error) {
	if _, err := os.Lstat(path); err != nil {
		return nil, err
	}
	short, release := shorten(path)
	defer release()
	return new(net.Dialer).DialContext(ctx, "unix", short)
}

// shorten returns another name for path that is short enough for a socket's
// address, and that works until release. If it can make none, it returns path.
func shorten(path string) (short string, release func()) {
	if len(path) <= maxSocketPath {
		return path, func() {}
	}
	if runtime.GOOS == "linux" {
		if dir, err := os.Open(filepath.Dir(path)); err == nil {
			return fmt.Sprintf("/proc/self/fd/%d/%s", dir.Fd(), filepath.Base(path)), func() { _ = dir.Close() }
		}
	}
	temp, err := os.MkdirTemp("", "icp")
	if err != nil {
		return path, func() {}
	}
	link := filepath.Join(temp, "d")
	short = path
	if os.Symlink(filepath.Dir(path), link) == nil {
		short = filepath.Join(link, filepath.Base(path))
	}
	return short, func() { _, _ = os.Remove(link), os.Remove(temp) }
}
