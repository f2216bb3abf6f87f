package process

import (
	"cmp"
	"os"
	"os/exec"
	"os/signal"
	"strings"
	"syscall"
	"time"
	"unicode/utf16"
	"unsafe"

	"golang.org/x/sys/windows"
)

// OutlivesLauncher says whether a cleanup process is needed to end a dead
// launcher's programs. Here their job object does that.
const OutlivesLauncher = false

const attributeJobList = 0x2000d // PROC_THREAD_ATTRIBUTE_JOB_LIST

type system struct {
	jobObject
	pinned  *os.File
	console *lentConsole // nil unless attached
}

// Start starts a program inside a job object, which nothing it starts can leave.
func Start(spec Spec) (*Process, error) {
	p := &Process{exited: make(chan struct{})}
	p.terminal = spec.Terminal
	if err := p.start(spec); err != nil {
		p.Close()
		return nil, err
	}
	return p, nil
}

func (p *Process) start(spec Spec) (err error) {
	path, line := spec.Path, windows.ComposeCommandLine(append([]string{spec.Path}, spec.Args[1:]...))
	if isBatch(spec.Path) {
		if err := checkBatchFolder(spec.Dir); err != nil {
			return err
		}
		system, err := windows.GetSystemDirectory()
		if err != nil {
			return cannotStart(spec, err)
		}
		if line, err = batchLine(spec.Path, spec.Args[1:]); err != nil {
			return err
		}
		path = system + `\cmd.exe`
	}
	if spec.SHA256 != "" {
		if p.pinned, err = openUnchangeable(spec.Path); err != nil {
			return cannotStart(spec, err)
		}
		if err := checkPin(p.pinned, spec); err != nil {
			return err
		}
	}
	if p.handle, err = newJobObject(); err != nil {
		return cannotStart(spec, err)
	}
	if spec.Attached {
		p.console = lendConsole(spec)
	}
	created, err := create(path, line, spec, p.handle)
	if err != nil {
		return cannotStart(spec, err)
	}
	windows.CloseHandle(created.Thread)
	p.pid = int(created.ProcessId)
	go func() {
		defer close(p.exited)
		defer windows.CloseHandle(created.Process)
		status := uint32(StatusKilled)
		if _, err := windows.WaitForSingleObject(created.Process, windows.INFINITE); err == nil {
			_ = windows.GetExitCodeProcess(created.Process, &status)
		}
		p.status = int(status)
	}()
	return nil
}

// openUnchangeable opens a file so that nobody can write, replace or remove it
// until it is closed. That also covers a batch file, which is read as it runs.
func openUnchangeable(path string) (*os.File, error) {
	name, err := windows.UTF16PtrFromString(path)
	if err != nil {
		return nil, err
	}
	handle, err := windows.CreateFile(name, windows.GENERIC_READ, windows.FILE_SHARE_READ, nil, windows.OPEN_EXISTING, 0, 0)
	if err != nil {
		return nil, err
	}
	return os.NewFile(uintptr(handle), path), nil
}

// create calls CreateProcess itself, since os/exec can name neither a
// pseudo-console nor a job.
func create(path, line string, spec Spec, job windows.Handle) (created windows.ProcessInformation, err error) {
	attributes, err := windows.NewProcThreadAttributeList(3)
	if err != nil {
		return created, err
	}
	defer attributes.Delete()
	startup := windows.StartupInfoEx{ProcThreadAttributeList: attributes.List()}
	startup.Cb, startup.Flags = uint32(unsafe.Sizeof(startup)), windows.STARTF_USESTDHANDLES
	flags := uint32(windows.CREATE_UNICODE_ENVIRONMENT | windows.EXTENDED_STARTUPINFO_PRESENT)
	if err := attributes.Update(attributeJobList, unsafe.Pointer(&job), unsafe.Sizeof(job)); err != nil {
		return created, err
	}

	var unset *os.File // a handle that is left out is the pseudo-console's
	if t := spec.Terminal; t != nil {
		// This attribute's value is the handle itself, in the place of a pointer.
		err = attributes.Update(windows.PROC_THREAD_ATTRIBUTE_PSEUDOCONSOLE, *(*unsafe.Pointer)(unsafe.Pointer(&t.console)), unsafe.Sizeof(t.console))
		if in, out := wineConsole("Input"), wineConsole("Output"); in != nil && out != nil {
			defer in.Close()
			defer out.Close()
			spec.Stdin, unset = cmp.Or(spec.Stdin, in), out
		}
	} else if unset, err = os.OpenFile(os.DevNull, os.O_RDWR, 0); err == nil {
		defer unset.Close()
		if !spec.Attached {
			flags |= windows.CREATE_NO_WINDOW // or a console program would write over the panel
		}
	}
	if err != nil {
		return created, err
	}
	var inherited []windows.Handle
	for slot, file := range map[*windows.Handle]*os.File{&startup.StdInput: spec.Stdin, &startup.StdOutput: spec.Stdout, &startup.StdErr: spec.Stderr} {
		file = cmp.Or(file, unset)
		if file == nil {
			continue
		}
		self := windows.CurrentProcess()
		if err := windows.DuplicateHandle(self, windows.Handle(file.Fd()), self, slot, 0, true, windows.DUPLICATE_SAME_ACCESS); err != nil {
			return created, err
		}
		defer windows.CloseHandle(*slot)
		inherited = append(inherited, *slot)
	}
	if len(inherited) > 0 {
		err := attributes.Update(windows.PROC_THREAD_ATTRIBUTE_HANDLE_LIST, unsafe.Pointer(&inherited[0]), uintptr(len(inherited))*unsafe.Sizeof(job))
		if err != nil {
			return created, err
		}
	}

	var texts [3]*uint16
	for i, text := range []string{path, line, spec.Dir} {
		if text == "" {
			continue
		}
		if texts[i], err = windows.UTF16PtrFromString(text); err != nil {
			return created, err
		}
	}
	env := utf16.Encode([]rune(strings.Join(spec.Env, "\x00") + "\x00\x00"))
	err = windows.CreateProcess(texts[0], texts[1], nil, nil, len(inherited) > 0, flags, &env[0], texts[2], &startup.StartupInfo, &created)
	return created, err
}

// Close takes back the console, and frees the job. Call it after Status.
func (p *Process) Close() {
	if p.console != nil {
		p.console.takeBack()
	}
	if p.pinned != nil {
		p.pinned.Close()
	}
	if p.handle != 0 {
		windows.CloseHandle(p.handle)
	}
}

// A lentConsole is this process's console while a program shares it. Windows
// sends ctrl+c to both, and the launcher must outlast it to record the exit.
type lentConsole struct {
	signals chan os.Signal
	modes   map[windows.Handle]uint32
}

func lendConsole(spec Spec) *lentConsole {
	c := &lentConsole{make(chan os.Signal, 1), map[windows.Handle]uint32{}}
	signal.Notify(c.signals, os.Interrupt, syscall.SIGTERM)
	for _, file := range []*os.File{spec.Stdin, spec.Stdout, spec.Stderr} {
		var mode uint32
		if file != nil && windows.GetConsoleMode(windows.Handle(file.Fd()), &mode) == nil {
			c.modes[windows.Handle(file.Fd())] = mode
		}
	}
	return c
}

func (c *lentConsole) takeBack() {
	signal.Stop(c.signals)
	for handle, mode := range c.modes {
		_ = windows.SetConsoleMode(handle, mode) // fails only if the console is gone
	}
}

// EndOrphans has nothing to do: a job ends with the launcher that holds it.
func EndOrphans(string, int, time.Duration) {}

// AwaitParent returns when the parent with that ID has gone, and its locks and
// programs with it. Windows frees those a little after the process itself.
func AwaitParent(pid int) {
	if parent, err := windows.OpenProcess(windows.SYNCHRONIZE, false, uint32(pid)); err == nil {
		_, _ = windows.WaitForSingleObject(parent, 5000)
		windows.CloseHandle(parent)
	}
	time.Sleep(500 * time.Millisecond)
}

func cleanupCommand() (*exec.Cmd, error) {
	path, err := os.Executable()
	cmd := exec.Command(path)
	cmd.Dir = os.Getenv("SYSTEMROOT") // so that it keeps no folder from being removed
	cmd.SysProcAttr = &syscall.SysProcAttr{CreationFlags: windows.DETACHED_PROCESS | windows.CREATE_NEW_PROCESS_GROUP}
	return cmd, err
}
