package main

import (
	"archive/zip"
	"bytes"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/spf13/cobra"

	"github.com/icp/icp/internal/cli"
	"github.com/icp/icp/internal/testkit/testenv"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestTheVersionFollowsTagsCommitsAndChanges(t *testing.T) {
	testenv.Program(t, "git")
	t.Setenv("GIT_CONFIG_GLOBAL", os.DevNull)
	dir := t.TempDir()
	git := func(args ...string) string {
		out, err := output(dir, nil, "git", append([]string{"-c", "user.name=builder", "-c", "user.email=builder@plant.example"}, args...)...)
		check(t, err)
		return out
	}
	want := func(version string) {
		t.Helper()
		version = strings.Replace(version, "COMMIT", git("rev-parse", "HEAD")[:8], 1)
		if got, err := describe(dir); got != version {
			t.Errorf("got %q (%v), want %q", got, err, version)
		}
	}
	git("init")
	git("commit", "--allow-empty", "-m", "first")
	want("v0.0.0+1.gCOMMIT")
	git("tag", "v1.2.0-rc.1")
	want("v1.2.0-rc.1")
	git("commit", "--allow-empty", "-m", "second")
	git("tag", "commissioned")
	want("v1.2.0-rc.1+1.gCOMMIT")
	git("tag", "v1.2.0")
	check(t, os.WriteFile(filepath.Join(dir, "new.go"), nil, 0o600))
	want("v1.2.0+0.gCOMMIT.dirty")
}

func TestOnlyAVersionThatPackagesCanBearIsTaken(t *testing.T) {
	t.Setenv("SOURCE_DATE_EPOCH", "1800000000")
	for given, want := range map[string]string{
		"1.2.3": "v1.2.3", "v1.2.3-rc.1+4.gabc": "v1.2.3-rc.1+4.gabc",
		"v1.2": "", "latest": "", "v1.2.3-rc-1": "", "v1.2.3 -X": "", "v1.2.3/..": "",
	} {
		r := release{version: given}
		if err := r.setVersionAndTime(); want == "" && err == nil || want != "" && (err != nil || r.version != want || r.time.Unix() != 1800000000) {
			t.Errorf("%q gave %+v (%v), want %q", given, r, err, want)
		}
	}
}

func TestTargetsAreCheckedBeforeAnythingIsBuilt(t *testing.T) {
	if got, err := parseTargets([]string{"linux/arm64", "linux/arm64"}); !slices.Equal(got, []target{{"linux", "arm64"}}) {
		t.Errorf("got %v (%v)", got, err)
	}
	for _, arg := range []string{"linux", "linux/386", "-out"} {
		if _, err := parseTargets([]string{"linux/amd64", arg}); err == nil || !strings.Contains(err.Error(), arg) {
			t.Errorf("%s: got %v", arg, err)
		}
	}
}

func TestAZipHoldsItsFilesWithTheReleasesTime(t *testing.T) {
	var packed bytes.Buffer
	when := time.Unix(1800000000, 0).UTC()
	check(t, packZip(&packed, tree{"icp.exe": []byte("MZ"), "docs/a.md": []byte("text")}.under("icp"), when))
	archive, err := zip.NewReader(bytes.NewReader(packed.Bytes()), int64(packed.Len()))
	check(t, err)
	if data, err := fs.ReadFile(archive, "icp/docs/a.md"); string(data) != "text" {
		t.Errorf("got %q (%v)", data, err)
	}
	if last := archive.File[1]; last.Name != "icp/icp.exe" || !last.Modified.Equal(when) {
		t.Errorf("the last file is %s of %s", last.Name, last.Modified)
	}
}

// render returns pages as man shows them, and fails the test at any warning.
func render(t *testing.T, pages ...[]byte) string {
	t.Helper()
	cmd, warnings := exec.Command(testenv.Program(t, "groff"), "-man", "-Tutf8", "-Kutf8", "-ww", "-P-cbou", "-rLL=200n"), new(bytes.Buffer)
	cmd.Stdin, cmd.Stderr = bytes.NewReader(bytes.Join(pages, nil)), warnings
	out, err := cmd.Output()
	if err != nil || warnings.Len() > 0 {
		t.Fatalf("groff: %v\n%s", err, warnings)
	}
	return string(out)
}

func TestHelpStaysTextInAManPage(t *testing.T) {
	lines := []string{`.bat files run from C:\new\files.`, `'quoted' and "quoted" --flag ~/x ^ ` + "`icp` 工作票"}
	cmd := &cobra.Command{Use: "icp", Short: "Try", Long: strings.Join(lines, "\n\n"), Example: "  icp one\n  icp  two"}
	cmd.Flags().Int("max", 7, "at most this `number`")
	shown := render(t, manPages(cmd, "v1.0.0", time.Time{})["icp.1"])
	for _, want := range append(lines, "icp one\n", "icp  two\n", "--max number", "at most this number (default: 7)") {
		if !strings.Contains(shown, want) {
			t.Errorf("the page lacks %q:\n%s", want, shown)
		}
	}
}

func TestEveryOfferedCommandHasAManPageThatRenders(t *testing.T) {
	pages := manPages(cli.Commands(), "v1.0.0", time.Time{})
	if pages["icp-demo-program.1"] != nil {
		t.Error("a hidden command has a page")
	}
	for name, want := range map[string]string{"icp.1": "--home folder", "icp-serve.1": "--listen address", "icp-audit-export.1": "icp-audit(1), icp(1)"} {
		if shown := render(t, pages[name]); !strings.Contains(shown, want) {
			t.Errorf("%s lacks %q:\n%s", name, want, shown)
		}
	}
	var all [][]byte
	for _, name := range pages.paths() {
		all = append(all, pages[name])
	}
	render(t, all...)
}
