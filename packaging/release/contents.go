package main

import (
	"bytes"
	"errors"
	"io/fs"
	"maps"
	"os"
	"path"
	"path/filepath"
	"slices"

	"github.com/icp/icp/internal/cli"
)

// A tree holds files by their paths, which have forward slashes.
type tree map[string][]byte

func (t tree) paths() []string { return slices.Sorted(maps.Keys(t)) }

// under returns the tree moved into a folder.
func (t tree) under(folder string) tree {
	moved := tree{}
	for name, data := range t {
		moved[path.Join(folder, name)] = data
	}
	return moved
}

func merge(trees ...tree) tree {
	all := tree{}
	for _, t := range trees {
		maps.Copy(all, t)
	}
	return all
}

// readTree returns the named files and folders in dir.
func readTree(dir string, names ...string) (tree, error) {
	t, files := tree{}, os.DirFS(dir)
	for _, name := range names {
		err := fs.WalkDir(files, name, func(name string, entry fs.DirEntry, err error) error {
			if err == nil && !entry.IsDir() {
				t[name], err = fs.ReadFile(files, name)
			}
			return err
		})
		if err != nil {
			return nil, err
		}
	}
	return t, nil
}

// modeOf decides by a file's first bytes, since a checkout's modes depend on its
// system and its umask.
func modeOf(data []byte) fs.FileMode {
	for _, start := range []string{"#!", "\x7fELF", "\xcf\xfa\xed\xfe", "MZ"} {
		if bytes.HasPrefix(data, []byte(start)) {
			return 0o755
		}
	}
	return 0o644
}

// contents are the parts that a target's archive and packages lay out, each in its own way.
type contents struct {
	program, docs, manual, completions tree
	service, kiosk                     tree // for Linux alone
}

func (r *release) gather(t target) (c contents, err error) {
	program, err := r.compile(t)
	if err != nil {
		return c, err
	}
	c.program = tree{t.executable(): program}
	// A plant often has no internet, so the manual is included.
	if c.docs, err = readTree(r.root, "README.md", "LICENSE", "apps.toml.example", "docs"); err != nil {
		return c, err
	}
	if c.docs["THIRD-PARTY-NOTICES"], err = r.notices(t); err != nil {
		return c, err
	}
	if t.system == "linux" {
		if c.service, err = readTree(filepath.Join(r.root, "packaging", "linux"), "icp.service", "default"); err != nil {
			return c, err
		}
		if c.kiosk, err = readTree(filepath.Join(r.root, "packaging", "kiosk"), "."); err != nil {
			return c, err
		}
	}
	commands := cli.Commands()
	c.manual = manPages(commands, r.version, r.time)
	var bash, zsh, fish, powershell bytes.Buffer
	err = errors.Join(commands.GenBashCompletionV2(&bash, true), commands.GenZshCompletion(&zsh),
		commands.GenFishCompletion(&fish, true), commands.GenPowerShellCompletionWithDesc(&powershell))
	c.completions = tree{"icp.bash": bash.Bytes(), "_icp": zsh.Bytes(), "icp.fish": fish.Bytes()}
	if t.system == "windows" {
		c.manual, c.completions = nil, tree{"icp.ps1": powershell.Bytes()}
	}
	return c, err
}

func (c contents) forArchive() tree {
	return merge(c.program, c.docs, c.manual.under("man/man1"), c.completions.under("completions"),
		c.service.under("systemd"), c.kiosk.under("kiosk"))
}
