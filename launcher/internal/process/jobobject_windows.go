package process

import (
	"slices"
	"sync"
	"unsafe"

	"golang.org/x/sys/windows"
)

// A jobObject holds the processes of one launch, and ends them when its handle
// closes, as it does when the launcher dies.
type jobObject struct {
	handle   windows.Handle
	terminal *Terminal // or nil
}

func newJobObject() (windows.Handle, error) {
	handle, err := windows.CreateJobObject(nil, nil)
	if err != nil {
		return 0, err
	}
	var limits windows.JOBOBJECT_EXTENDED_LIMIT_INFORMATION
	limits.BasicLimitInformation.LimitFlags = windows.JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE
	_, err = windows.SetInformationJobObject(handle, windows.JobObjectExtendedLimitInformation, uintptr(unsafe.Pointer(&limits)), uint32(unsafe.Sizeof(limits)))
	return handle, err
}

// members lists the job's processes, or the first thousand.
func (j *jobObject) members() []uintptr {
	var list struct {
		assigned, listed uint32
		ids              [1024]uintptr
	}
	_ = windows.QueryInformationJobObject(j.handle, windows.JobObjectBasicProcessIdList, uintptr(unsafe.Pointer(&list)), uint32(unsafe.Sizeof(list)), nil)
	return list.ids[:list.listed]
}

// Alive reports whether any of the processes still runs.
func (j *jobObject) Alive() bool { return len(j.members()) > 0 }

func (j *jobObject) kill() { _ = windows.TerminateJobObject(j.handle, StatusKilled) }

// askToEnd does what a user would: it presses ctrl+c, and closes each window.
func (j *jobObject) askToEnd() {
	if j.terminal != nil {
		go j.terminal.Write([]byte{'C' & 0x1f}) //nolint:errcheck // the kill follows anyway
	}
	const wmClose = 0x10
	members := j.members()
	post := windows.NewLazySystemDLL("user32.dll").NewProc("PostMessageW")
	for _, window := range topWindows() {
		var pid uint32
		if _, err := windows.GetWindowThreadProcessId(window, &pid); err == nil && slices.Contains(members, uintptr(pid)) {
			_, _, _ = post.Call(uintptr(window), wmClose, 0, 0)
		}
	}
}

// collectWindow is made once, since callbacks are never freed.
var collectWindow = sync.OnceValue(func() uintptr {
	return windows.NewCallback(func(window windows.HWND, list *[]windows.HWND) uintptr {
		*list = append(*list, window)
		return 1
	})
})

func topWindows() []windows.HWND {
	var list []windows.HWND
	_ = windows.EnumWindows(collectWindow(), unsafe.Pointer(&list)) // a service has no desktop
	return list
}
