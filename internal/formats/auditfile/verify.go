package auditfile

import (
	"bufio"
	"bytes"
	"context"
	"crypto/ed25519"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"

	"github.com/icp/icp/internal/formats/audit"
	"github.com/icp/icp/internal/text/textfile"
	"github.com/icp/icp/ism/api"
)

const (
	maxSmallFile = 64 << 10 // a key, a checkpoint or a signature
	maxLine      = 64 << 20
)

// readSmall reads a file however a shell or an editor saved it: PowerShell's
// > writes UTF-16.
func readSmall[T any](path, field string, parse func(text []byte) (T, error)) (zero T, _ error) {
	data, err := textfile.Read(path, maxSmallFile)
	if err != nil {
		return zero, api.AsError(err).At(field)
	}
	text, err := textfile.Decode(data, "")
	if err != nil {
		text = "" // for parse to say what the file is not
	}
	value, err := parse([]byte(text))
	if err != nil {
		return zero, api.AsError(fmt.Errorf("%s: %w", path, err)).At(field)
	}
	return value, nil
}

// ReadKey reads a public key from a file.
func ReadKey(path string) (ed25519.PublicKey, error) { return readSmall(path, "key", audit.ParseKey) }

// AskKey gets the public key from the ISM.
func AskKey(ctx context.Context, c api.Client) (ed25519.PublicKey, error) {
	key, err := api.AuditKey.Call(ctx, c, api.None{})
	if err != nil {
		return nil, err
	}
	return audit.ParseKey([]byte(key.PEM))
}

// ReadCheckpoint reads a checkpoint from a file.
func ReadCheckpoint(path string) (*api.Checkpoint, error) {
	head, err := readSmall(path, "checkpoint", audit.ParseCheckpoint)
	return (*api.Checkpoint)(&head), err
}

// readManifest reads the signature beside a file, and does not judge it.
func readManifest(path string) (m audit.Manifest, signature string, err error) {
	if _, err := os.Stat(path + Suffix); errors.Is(err, fs.ErrNotExist) {
		return m, "", api.Errorf(api.Invalid, "%s has no signature beside it", path).WithHint("Put %s in the same folder.", path+Suffix).At("file")
	}
	m, err = readSmall(path+Suffix, "file", func(text []byte) (audit.Manifest, error) {
		signature = string(text)
		return audit.ParseManifest(signature)
	})
	return m, signature, err
}

// Verify checks a file against the signature beside it, and the chain in it if
// it holds one. Checkpoint may be nil.
func Verify(ctx context.Context, path string, key ed25519.PublicKey, checkpoint *api.Checkpoint, progress Progress) (audit.Manifest, error) {
	m, _, err := verify(ctx, path, key, checkpoint, progress)
	return m, err
}

func verify(ctx context.Context, path string, key ed25519.PublicKey, checkpoint *api.Checkpoint, progress Progress) (m audit.Manifest, signature string, _ error) {
	f, err := os.Open(path)
	if err != nil {
		return m, "", api.Errorf(api.Invalid, "%s cannot be read: %v", path, errors.Unwrap(err)).At("file")
	}
	defer f.Close()
	if _, signature, err = readManifest(path); err != nil {
		return m, "", err
	}
	if m, err = audit.OpenManifest(signature, key); err != nil {
		return m, "", fmt.Errorf("%s: %w", path+Suffix, err)
	}
	chain := audit.Verifier{Head: audit.Head{Seq: max(m.First, 1) - 1, Hash: m.Previous}}
	if checkpoint != nil {
		chain.Checkpoint = audit.Head(*checkpoint)
		if err := audit.CheckSigner(chain.Checkpoint, key); err != nil {
			return m, "", err
		}
		if checkpoint.Seq < m.First || checkpoint.Seq > m.Last {
			return m, "", api.Errorf(api.Invalid, "%s does not hold the chain at record %d, where the checkpoint is", path, checkpoint.Seq).
				WithHint("Use an archive, or an export in JSON lines that is filtered by time alone, that has that record.").At("checkpoint")
		}
	}
	sum := sha256.New()
	in := io.TeeReader(&progressReader{ctx: ctx, Reader: f, progress: progress, Progress: api.Progress{Total: uint64(m.Size)}}, sum)
	var broken error
	if m.First > 0 {
		broken = follow(in, &chain, m)
	}
	if _, err := io.Copy(io.Discard, in); err != nil {
		return m, "", err
	}
	switch {
	case broken != nil:
		return m, "", fmt.Errorf("%s: %w", path, broken)
	case hex.EncodeToString(sum.Sum(nil)) != m.SHA256:
		return m, "", api.Errorf(api.Damaged, "%s is not the file that was signed: it was altered", path).
			WithHint("Saving it from a spreadsheet or an editor, or copying it as text, does that too. Use the original, or export again.")
	}
	return m, signature, nil
}

func follow(in io.Reader, chain *audit.Verifier, m audit.Manifest) error {
	lines := bufio.NewScanner(in)
	lines.Buffer(make([]byte, 256<<10), maxLine)
	for lines.Scan() {
		line := bytes.TrimPrefix(lines.Bytes(), []byte("\ufeff")) // left for the digest to find, which has the better hint
		record, err := audit.Parse(line)
		if err != nil {
			return audit.Broken(chain.Seq+1, "was altered or cut off: line %d is not a record", chain.Seq+2-m.First)
		}
		if err := chain.Follow(&record, line); err != nil {
			return err
		}
	}
	if errors.Is(lines.Err(), bufio.ErrTooLong) {
		return audit.Broken(chain.Seq+1, "was altered: its line has no end")
	} else if lines.Err() != nil {
		return lines.Err()
	}
	return chain.End(m.Last, m.Hash)
}

// progressReader is a reader that tells its progress and can be interrupted.
type progressReader struct {
	io.Reader
	api.Progress
	ctx      context.Context
	progress Progress
}

func (w *progressReader) Read(b []byte) (int, error) {
	if err := w.ctx.Err(); err != nil {
		return 0, err
	}
	n, err := w.Reader.Read(b)
	w.Done += uint64(n)
	if w.progress != nil {
		w.progress(w.Progress)
	}
	return n, err
}
