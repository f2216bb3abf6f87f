package process

import (
	"os"
	"path/filepath"
	"strconv"
	"syscall"

	"golang.org/x/sys/unix"
)

const getModes, setModes = unix.TCGETS, unix.TCSETS

// endWithParent covers the moment before the cleanup process knows of the program.
func endWithParent(attr *syscall.SysProcAttr) { attr.Pdeathsig = syscall.SIGTERM }

// pinnedPath returns a path that leads to the very file that was checked. That
// is its descriptor, unless only root could put another in its place: a script
// that runs from a descriptor does not see its own name in $0.
func pinnedPath(file *os.File, attr *syscall.ProcAttr) string {
	path, err := os.Readlink("/proc/self/fd/" + strconv.Itoa(int(file.Fd())))
	if err == nil && onlyRootCanChange(path) {
		return path
	}
	attr.Files = append(attr.Files, file.Fd())
	return "/proc/self/fd/" + strconv.Itoa(len(attr.Files)-1)
}

func onlyRootCanChange(path string) bool {
	var stat syscall.Stat_t
	if syscall.Lstat(path, &stat) != nil || stat.Uid != 0 || stat.Mode&0o022 != 0 {
		return false
	}
	return path == "/" || onlyRootCanChange(filepath.Dir(path))
}

// ownExecutable returns a path by which a child can run this executable even
// after an upgrade has removed it, and the files that the child needs for that.
func ownExecutable() (string, []*os.File, error) {
	file, err := os.OpenFile("/proc/self/exe", unix.O_PATH, 0)
	return "/proc/self/fd/3", []*os.File{file}, err
}
