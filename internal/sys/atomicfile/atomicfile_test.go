package atomicfile_test

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"testing"

	"github.com/icp/icp/internal/sys/atomicfile"
	"github.com/icp/icp/internal/sys/owneronly"
)

func TestAFileAppearsWholeAndPrivateOrNotAtAll(t *testing.T) {
	path := filepath.Join(t.TempDir(), "master.key")
	holds := func(want string) {
		t.Helper()
		got, _ := os.ReadFile(path)
		if files, _ := os.ReadDir(filepath.Dir(path)); string(got) != want || len(files) != 1 {
			t.Errorf("the file holds %q, want %q, in a folder of %v", got, want, files)
		}
		if exposed, _, err := owneronly.Exposed(path); exposed || err != nil {
			t.Errorf("the file is open to others (%v)", err)
		}
	}
	if err := atomicfile.WriteNew(path, []byte("first")); err != nil {
		t.Fatal(err)
	}
	if err := atomicfile.WriteNew(path, []byte("second")); !errors.Is(err, fs.ErrExist) {
		t.Errorf("over a file: %v", err)
	}
	holds("first")

	killed, err := atomicfile.Create(path)
	if err != nil {
		t.Fatal(err)
	}
	_, _ = killed.WriteString("half")
	_ = killed.Close()
	atomicfile.Sweep(path)
	holds("first")

	if err := atomicfile.Write(path, []byte("third")); err != nil {
		t.Fatal(err)
	}
	holds("third")
}
