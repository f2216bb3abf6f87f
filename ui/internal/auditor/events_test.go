package auditor

import (
	"testing"
	"time"

	"github.com/icp/icp/ui/internal/session"
)

func TestARowsTimeLeavesOutWhatIsAsNow(t *testing.T) {
	t.Parallel()
	s := &session.Session{Zone: time.FixedZone("plant", 8*60*60)}
	now := time.Date(2027, 3, 9, 17, 30, 5, 0, time.UTC)
	for ago, want := range map[time.Duration]string{time.Hour: "00:30:05", 2 * time.Hour: "Mar  9 23:30", 365 * 24 * time.Hour: "2026-03-10"} {
		if got := rowTime(s, now.Add(-ago), now); got != want {
			t.Errorf("%v ago is %q, want %q", ago, got, want)
		}
	}
}
