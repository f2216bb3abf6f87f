package auditfile_test

import (
	"bytes"
	"context"
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/icp/icp/internal/formats/auditfile"
	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/internal/testkit/testenv"
	"github.com/icp/icp/ism/api"
)

func read(t *testing.T, path string) []byte {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func write(t *testing.T, path string, data []byte) {
	t.Helper()
	if err := os.WriteFile(path, data, 0o600); err != nil {
		t.Fatal(err)
	}
}

// exported returns a plant, and the paths of its whole trail and of its key.
func exported(t *testing.T) (p *planttest.Plant, file, key string) {
	p, dir := planttest.New(t, "[users.op1]"), t.TempDir()
	planttest.Refused(t, p.Nobody(), api.Login, api.LoginRequest{Name: `工人\,"hash":"%s`, Password: "x"}, api.NotSignedIn)
	file, key = filepath.Join(dir, "all.jsonl"), filepath.Join(dir, "audit.pub")
	if _, err := auditfile.Export(t.Context(), p.Admin, api.AuditExportRequest{Format: api.FormatJSONL}, file, nil); err != nil {
		t.Fatal(err)
	}
	write(t, key, []byte(planttest.Do(t, p.Admin, api.AuditKey, api.None{}).PEM))
	return p, file, key
}

func TestTheManualsOwnVerifierAgrees(t *testing.T) {
	for _, program := range []string{"sh", "openssl", "sha256sum"} {
		testenv.Program(t, program)
	}
	_, file, key := exported(t)
	_, script, _ := strings.Cut(string(read(t, "../../../docs/audit-format.md")), "```sh\n")
	script, _, _ = strings.Cut(script, "```")
	for _, want := range []string{"intact", "record 3 is broken"} {
		out, err := exec.Command("sh", "-c", script, "verify.sh", file, key).CombinedOutput()
		if !bytes.Contains(out, []byte(want)) || (err == nil) != (want == "intact") {
			t.Errorf("got %s, %v; want %q", out, err, want)
		}
		write(t, file, bytes.Replace(read(t, file), []byte("op1"), []byte("op2"), 1))
	}
}

func TestAKeyCheckpointAndSignatureSavedByPowerShellStillVerify(t *testing.T) {
	p, file, keyFile := exported(t)
	checkpointFile := keyFile + ".json"
	text, _ := json.MarshalIndent(planttest.Do(t, p.Admin, api.AuditCheckpoint, api.None{}), "", "  ")
	write(t, checkpointFile, text)
	if _, err := auditfile.Export(t.Context(), p.Admin, api.AuditExportRequest{Format: api.FormatJSONL}, file, nil); err != nil {
		t.Fatal(err)
	}
	for _, path := range []string{keyFile, checkpointFile, file + auditfile.Suffix} {
		wide, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().Bytes(bytes.ReplaceAll(read(t, path), []byte("\n"), []byte("\r\n")))
		write(t, path, wide)
	}
	key, err := auditfile.ReadKey(keyFile)
	if err != nil {
		t.Fatal(err)
	}
	checkpoint, err := auditfile.ReadCheckpoint(checkpointFile)
	if err != nil {
		t.Fatal(err)
	}
	if m, err := auditfile.Verify(t.Context(), file, key, checkpoint, nil); err != nil || m.Last != checkpoint.Seq {
		t.Errorf("got %+v, %v", m, err)
	}
}

func TestALineWithoutEndIsNotReadToItsEnd(t *testing.T) {
	_, file, keyFile := exported(t)
	key, err := auditfile.ReadKey(keyFile)
	if err != nil {
		t.Fatal(err)
	}
	for size, want := range map[int64]string{64<<20 - 1: "is not a record", 64 << 20: "its line has no end"} {
		write(t, file, nil)
		if err := os.Truncate(file, size); err != nil {
			t.Fatal(err)
		}
		if _, err := auditfile.Verify(t.Context(), file, key, nil, nil); !api.Is(err, api.Damaged) || !strings.Contains(err.Error(), want) {
			t.Errorf("%d bytes: got %v, want %q", size, err, want)
		}
	}
}

// garbling changes the first byte of each chunk on its way.
type garbling struct{ api.Conn }

func (g garbling) Call(ctx context.Context, call api.Call) (json.RawMessage, error) {
	reply, err := g.Conn.Call(ctx, call)
	return bytes.Replace(reply, []byte(`{"data":"e`), []byte(`{"data":"f`), 1), err
}

func TestAFailedExportLeavesTheEarlierFileAndNothingElse(t *testing.T) {
	p, file, _ := exported(t)
	before := read(t, file)
	_, err := auditfile.Export(t.Context(), api.Client{Conn: garbling{p.Conn}, Token: p.Admin.Token}, api.AuditExportRequest{Format: api.FormatJSONL}, file, nil)
	if left, _ := os.ReadDir(filepath.Dir(file)); !api.Is(err, api.Damaged) || len(left) != 3 || !bytes.Equal(read(t, file), before) {
		t.Errorf("got %v, and the files %v", err, left)
	}
}
