package launcher_test

import (
	"context"
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/icp/icp/ism/api"
)

const oldConfig = "\xff\xfe[\x00d\x00b\x00]\x00\r\x00\n\x00"

func plantWithFile(t *testing.T) (*plant, string) {
	p, path := newPlant(t), filepath.Join(t.TempDir(), "db.ini")
	p.install(app(play("cat", path)))
	check(t, os.WriteFile(path, []byte(oldConfig), 0o600))
	return p, path
}

func (p *plant) adopt(c api.Client, path string) error {
	_, err := p.launcher.Adopt(p.t.Context(), c, "tool", path)
	return err
}

func (p *plant) release(c api.Client) error {
	_, err := p.launcher.Release(p.t.Context(), c, "tool", "db.ini")
	return err
}

func wantError(t *testing.T, err error, says string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), says) {
		t.Errorf("got the error %v, want one with %q", err, says)
	}
}

func TestAnAdoptedFileExistsOnlyForLaunchesUntilItIsReleased(t *testing.T) {
	p, path := plantWithFile(t)
	check(t, p.adopt(p.admin, path))
	wantGone(t, path)
	if r := p.run(); r.output != oldConfig {
		t.Errorf("got %+v", r)
	}
	check(t, p.release(p.admin))
	wantFile(t, path, oldConfig)
	if beside, _ := os.ReadDir(filepath.Dir(path)); len(beside) != 1 {
		t.Errorf("the folder holds %v", beside)
	}
	wantError(t, p.release(p.admin), "db.ini")
}

// An interceptor stands between a client and the real ISM.
type interceptor func(call api.Call, forward func() (json.RawMessage, error)) (json.RawMessage, error)

type intercepted struct {
	api.Conn
	interceptor
}

func (i intercepted) Call(ctx context.Context, call api.Call) (json.RawMessage, error) {
	return i.interceptor(call, func() (json.RawMessage, error) { return i.Conn.Call(ctx, call) })
}

func intercept(c api.Client, op string, f interceptor) api.Client {
	c.Conn = intercepted{c.Conn, func(call api.Call, forward func() (json.RawMessage, error)) (json.RawMessage, error) {
		if call.Op != op {
			return forward()
		}
		return f(call, forward)
	}}
	return c
}

func TestAdoptAndReleaseCutOffAtAnyCallLoseNothing(t *testing.T) {
	p, path := plantWithFile(t)
	for _, applied := range []bool{false, true} {
		cutOff := func(_ api.Call, forward func() (json.RawMessage, error)) (json.RawMessage, error) {
			if applied {
				_, _ = forward()
			}
			return nil, api.Errorf(api.Unavailable, "cut off")
		}
		for _, op := range []string{api.ConfigList.Name, api.ConfigSet.Name, api.ConfigGet.Name} {
			wantError(t, p.adopt(intercept(p.admin, op, cutOff), path), "cut off")
			wantFile(t, path, oldConfig)
		}
		check(t, p.adopt(p.admin, path))
		wantError(t, p.release(intercept(p.admin, api.ConfigRemove.Name, cutOff)), "cut off")
		wantFile(t, path, oldConfig)
		if !applied {
			check(t, p.release(p.admin))
		}
	}
}

func TestAdoptLeavesAFileThatChangedMeanwhile(t *testing.T) {
	p, path := plantWithFile(t)
	busy := intercept(p.admin, api.ConfigGet.Name, func(_ api.Call, forward func() (json.RawMessage, error)) (json.RawMessage, error) {
		check(t, os.WriteFile(path, []byte("newer"), 0o600))
		return forward()
	})
	wantError(t, p.adopt(busy, path), "differs")
	wantFile(t, path, "newer")
}

func TestAdoptRefusesWhatItCouldNotSealOrWouldOverwrite(t *testing.T) {
	p, path := plantWithFile(t)
	wantError(t, p.adopt(p.admin, path+".missing"), "there is no file")
	wantError(t, p.adopt(p.admin, filepath.Dir(path)), "not a regular file")
	if err := p.adopt(p.operator, path); !api.Is(err, api.Denied) {
		t.Errorf("an operator's adoption gave %v", err)
	}
	p.store("db.ini", "another", filepath.Join(t.TempDir(), "db.ini"))
	wantError(t, p.adopt(p.admin, path), "already has a stored value")
	wantFile(t, path, oldConfig)
	check(t, os.Truncate(path, api.MaxValueSize+1))
	wantError(t, p.adopt(p.admin, path), "larger than")
}

func TestReleaseNeverWritesOverAnotherFileOrUnderARunningProgram(t *testing.T) {
	p, path := plantWithFile(t)
	p.store("db.ini", "stored", path)
	wantError(t, p.release(p.admin), "another file is already at")
	wantFile(t, path, oldConfig)

	check(t, os.Remove(path))
	phone := newPhone(t)
	p.install(app(play("call", phone.number)))
	p.start()
	phone.answer()
	wantError(t, p.release(p.admin), "a running program")
	wantError(t, p.adopt(p.admin, path), "a running program")
	p.wantValue("db.ini", 1, "stored")
}
