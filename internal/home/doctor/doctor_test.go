package doctor

import (
	"testing"
	"time"

	"github.com/icp/icp/ism/api"
)

func TestFindingsTurnAtTheirLimits(t *testing.T) {
	now := time.Now()
	backup := func(age time.Duration) []Finding {
		return backupAge(api.UpkeepReport{Now: now, LastBackup: &api.SavedBackup{Snapshot: api.Snapshot{Time: now.Add(-age)}}})
	}
	for name, c := range map[string]struct {
		got  []Finding
		want Status
	}{
		"a full disk":             {checkFreeSpace(minFreeSpace-1, 0), Problem},
		"a filling disk":          {checkFreeSpace(lowFreeSpace-1, 0), Warning},
		"no room for a restore":   {checkFreeSpace(2*lowFreeSpace, 3*lowFreeSpace), Warning},
		"room":                    {checkFreeSpace(lowFreeSpace, lowFreeSpace), OK},
		"a week's backup":         {backup(oldBackup), OK},
		"an older backup":         {backup(oldBackup + time.Second), Warning},
		"an unfinished rotation":  {dataKey(api.UpkeepReport{Rotating: true}), Warning},
		"a clock set back":        {(&examination{lastRecord: now.Add(time.Hour)}).clock(), Warning},
		"a server's clock behind": {(&examination{offset: -clockTolerance - 1}).clock(), Warning},
		"clocks in step":          {(&examination{offset: clockTolerance, lastRecord: now.Add(clockTolerance)}).clock(), OK},
	} {
		if f := c.got[0]; f.Status != c.want || (f.Hint == "") != (c.want == OK) {
			t.Errorf("%s: got %+v, want %s", name, f, c.want)
		}
	}
}
