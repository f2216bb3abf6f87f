package store

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"runtime"
	"time"

	"github.com/icp/icp/internal/sys/atomicfile"
	"github.com/icp/icp/ism/api"
)

// Replace implements Store. It fills a file beside the old one, which is in
// use until one rename takes its place.
func (b *Bolt) Replace(ctx context.Context, overwrite bool, fill func(Store) error) (kept string, err error) {
	info, err := os.Stat(b.path)
	present := err == nil
	if present && info.Size() > 0 && !overwrite {
		return "", ErrOccupied
	}
	atomicfile.Sweep(b.path)
	draft, err := atomicfile.Create(b.path)
	if err != nil {
		return "", b.unwritable(err)
	}
	defer draft.Discard()
	if err := fillDraft(ctx, draft.Name(), fill); err != nil {
		return "", err
	}
	if !present {
		if err := draft.CommitNew(); errors.Is(err, fs.ErrExist) {
			return "", ErrOccupied
		} else if err != nil {
			return "", b.unwritable(err)
		}
		return "", nil
	}

	// Opening a damaged file to write can leave it mapped, and Windows replaces no mapped file.
	old, err := b.open(ctx, runtime.GOOS != "windows")
	switch {
	case api.Is(err, api.Damaged): // so nobody else is using it either
	case err != nil:
		return "", err
	case runtime.GOOS == "windows":
		_ = old.Close() // there the rename itself fails while anybody has the file open
	default:
		defer old.Close()
	}
	if info.Size() > 0 {
		kept = b.path + ".before-" + time.Now().UTC().Format("20060102-150405.000")
		if err := duplicate(b.path, kept); err != nil {
			return "", b.unwritable(err)
		}
	}
	return kept, b.unwritable(draft.Commit())
}

func fillDraft(ctx context.Context, path string, fill func(Store) error) error {
	draft, err := CreateBolt(path)
	if err != nil {
		return err
	}
	if err := draft.Hold(ctx); err != nil {
		return err
	}
	defer draft.Close()
	draft.held.Load().NoSync = true // the whole file is flushed before it is put in place
	return fill(draft)
}

// duplicate gives a file a second name, or copies it where there are no links.
func duplicate(from, to string) error {
	if os.Link(from, to) == nil {
		return nil
	}
	source, err := os.Open(from)
	if err != nil {
		return err
	}
	defer source.Close()
	twin, err := atomicfile.Create(to)
	if err != nil {
		return err
	}
	defer twin.Discard()
	if _, err := io.Copy(twin, source); err != nil {
		return err
	}
	return twin.CommitNew()
}

// Replace implements Store, in one transaction. Other nodes read the old
// records until it commits, and their writes wait.
func (p *Postgres) Replace(ctx context.Context, overwrite bool, fill func(Store) error) (kept string, err error) {
	if err := p.alter(ctx, schema); err != nil {
		return "", err
	}
	return "", p.Update(ctx, func(tx Tx) error {
		t := tx.(*postgresTx)
		var occupied bool
		if err := t.conn.QueryRow(ctx, "SELECT EXISTS (SELECT FROM icp_records)").Scan(&occupied); err != nil {
			return p.failure(err)
		} else if occupied && !overwrite {
			return ErrOccupied
		}
		// TRUNCATE would also empty the snapshots of those who are reading.
		t.sent = true
		if _, err := t.conn.Exec(ctx, "DELETE FROM icp_records"); err != nil {
			return p.failure(err)
		}
		return fill(within{p, tx})
	})
}

// within runs every transaction inside one that is already open. It cannot
// roll one back, so whoever meets an error must give up the whole.
type within struct {
	Store
	tx Tx
}

func (w within) View(_ context.Context, fn func(Tx) error) error   { return fn(w.tx) }
func (w within) Update(_ context.Context, fn func(Tx) error) error { return fn(w.tx) }
