package when_test

import (
	"encoding/json"
	"strings"
	"testing"
	"time"
	_ "time/tzdata"

	"pgregory.net/rapid"

	"github.com/icp/icp/internal/testkit/testenv"
	"github.com/icp/icp/internal/text/when"
	"github.com/icp/icp/ism/api"
)

var now = time.Date(2026, 3, 31, 22, 30, 0, 0, time.UTC) // already 1 April in Berlin

func zone(t testing.TB, name string) *time.Location {
	t.Helper()
	z, err := time.LoadLocation(name)
	if err != nil {
		t.Fatal(err)
	}
	return z
}

type reader func(api.When, time.Time, *time.Location) (time.Time, error)

func expect(t *testing.T, read reader, in *time.Location, text api.When, want string) {
	t.Helper()
	got, err := read(text, now, in)
	if err != nil || got.In(in).Format(time.RFC3339Nano) != want {
		t.Errorf("%q = %v, %v; want %s", text, got, err, want)
	}
}

func TestEverySpellingOfADateCoversThatDay(t *testing.T) {
	berlin := zone(t, "Europe/Berlin")
	for _, text := range []api.When{
		"2026-12-01", " 2026/12/1 ", "2026.12.01", "20261201", "1 Dec 2026", "Dec 1, 2026", "01.12.2026", "1. 12. 2026",
		"01-DEC-26", "Tuesday, December 1st, 2026", "2026年12月1日", "２０２６－１２－０１", "2026-Dec-01", "1\u00a0Dec\u00a02026",
	} {
		expect(t, when.Start, berlin, text, "2026-12-01T00:00:00+01:00")
		expect(t, when.End, berlin, text, "2026-12-02T00:00:00+01:00")
		expect(t, when.Deadline, berlin, text, "2026-12-02T00:00:00+01:00")
	}
}

func TestATimeOfDayIsThatInstantAtEitherEnd(t *testing.T) {
	berlin := zone(t, "Europe/Berlin")
	for _, text := range []api.When{
		"2026-12-25 14:00", "2026-12-25T14:00:00", "2026-12-25T13:00:00Z", "2026-12-25T21:00:00.000+08:00",
		"2026-12-25 08:00 -0500", "2026-12-25 21:00 UTC+8", "12/25/2026 2:00:00\u202fPM", "25/12/2026 14:00",
		"Dec 25, 2026 at 2pm", "Fri, 25 Dec 2026 13:00:00 GMT",
	} {
		expect(t, when.Start, berlin, text, "2026-12-25T14:00:00+01:00")
		expect(t, when.End, berlin, text, "2026-12-25T14:00:00+01:00")
	}
}

func TestWordsAndSpansGoByThePlantsClock(t *testing.T) {
	berlin := zone(t, "Europe/Berlin")
	for text, want := range map[api.When]string{
		"now":             "2026-04-01T00:30:00+02:00",
		"Today":           "2026-04-01T00:00:00+02:00",
		"yesterday":       "2026-03-31T00:00:00+02:00",
		"yesterday 22:00": "2026-03-31T22:00:00+02:00",
		"tomorrow":        "2026-04-02T00:00:00+02:00",
		"6:00":            "2026-04-01T06:00:00+02:00",
		"today 24:00":     "2026-04-02T00:00:00+02:00",
		"30m":             "2026-04-01T00:00:00+02:00",
		"1h30m":           "2026-03-31T23:00:00+02:00",
		"7d":              "2026-03-25T00:30:00+01:00",
		"2 weeks ago":     "2026-03-18T00:30:00+01:00",
		"+7d":             "2026-04-08T00:30:00+02:00",
		"in 12 hours":     "2026-04-01T12:30:00+02:00",
	} {
		expect(t, when.Start, berlin, text, want)
	}
	expect(t, when.End, berlin, "7d", "2026-03-25T00:30:00+01:00")
	expect(t, when.Deadline, berlin, "7d", "2026-04-08T00:30:00+02:00")
	expect(t, when.Deadline, berlin, "1d ago", "2026-03-31T00:30:00+02:00")
	expect(t, when.Deadline, time.UTC, "1 month", "2026-04-30T22:30:00Z")
	expect(t, when.Deadline, time.UTC, " ", "0001-01-01T00:00:00Z")
}

func TestChangesOfTheClocks(t *testing.T) {
	expect(t, when.Start, zone(t, "America/Santiago"), "2026-09-06", "2026-09-06T01:00:00-03:00")
	expect(t, when.End, zone(t, "Asia/Beirut"), "2026-03-28", "2026-03-29T01:00:00+03:00")
	expect(t, when.Start, zone(t, "America/Havana"), "2026-11-01", "2026-11-01T00:00:00-04:00")
	expect(t, when.Start, zone(t, "Europe/Berlin"), "2026-10-25 02:30", "2026-10-25T02:30:00+02:00")
}

func TestRefusalsSayWhy(t *testing.T) {
	for text, want := range map[api.When]string{
		"01/02/2026":       "1 February 2026 or 2 January 2026 Write 2026-02-01 or 2026-01-02",
		"01-02-2026 10:00": "1 February 2026 or 2 January 2026",
		"25/12/26":         "which number is the year",
		"2026-02-30":       "not a day in the calendar",
		"13/13/2026":       "not a day in the calendar",
		"2026-03-29 02:30": "2026-03-29 03:00",
		"2026-12-01 25:00": "not a date or time",
		"2026-12":          "not a date or time",
		"7":                "not a date or time",
		"1.5h":             "not a date or time",
		"999999w":          "not a date or time",
		"soon":             "not a date or time",
	} {
		_, err := when.Start(text, now, zone(t, "Europe/Berlin"))
		if !api.Is(err, api.Invalid) || !strings.Contains(err.Error()+" "+api.AsError(err).Hint, want) {
			t.Errorf("%q: %v; want %q", text, err, want)
		}
	}
}

func TestAnOrderSettlesADateFromAFile(t *testing.T) {
	for _, c := range []struct {
		text, want    api.When
		order, proves when.Order
	}{
		{"01/02/2026", "2026-02-01", when.DayFirst, when.NoOrder},
		{"1/2/26 6:00 PM", "2026-01-02 18:00:00", when.MonthFirst, when.NoOrder},
		{"25/12/2026", "2026-12-25", when.NoOrder, when.DayFirst},
		{"12/25/2026", "2026-12-25", when.NoOrder, when.MonthFirst},
		{"12/25/2026", "", when.DayFirst, when.MonthFirst},
		{"2026-12-25 10:00+08", "2026-12-25T10:00:00+08:00", when.DayFirst, when.NoOrder},
		{"tomorrow", "", when.NoOrder, when.NoOrder},
	} {
		if got, err := when.ISO(c.text, c.order); got != c.want || (err != nil) != (c.want == "") {
			t.Errorf("ISO(%q, %q) = %q, %v; want %q", c.text, c.order, got, err, c.want)
		}
		if got := when.OrderOf(c.text); got != c.proves {
			t.Errorf("OrderOf(%q) = %q; want %q", c.text, got, c.proves)
		}
	}
}

func TestEveryInstantLiesWithinItsOwnDate(t *testing.T) {
	var zones []*time.Location
	for _, name := range []string{"America/Santiago", "America/Havana", "Asia/Beirut", "Australia/Lord_Howe", "Pacific/Apia"} {
		zones = append(zones, zone(t, name))
	}
	testenv.Property(t, func(t *rapid.T) {
		in := zones[rapid.IntRange(0, len(zones)-1).Draw(t, "zone")]
		_, jump := time.Unix(rapid.Int64Range(1e9, 1.6e9).Draw(t, "near"), 0).In(in).ZoneBounds()
		at := jump.Add(time.Duration(rapid.IntRange(-26*60, 26*60).Draw(t, "minutes")) * time.Minute)
		date := api.When(at.Format(time.DateOnly))
		start, _ := when.Start(date, now, in)
		end, _ := when.End(date, now, in)
		if at.Before(start) || !at.Before(end) || start.Add(-1).Day() == at.Day() {
			t.Fatalf("%v has the date from %v to %v", at, start, end)
		}
	})
}

func FuzzWhatIsReadCanBeStored(f *testing.F) {
	for _, seed := range []string{"9999-12-31", "Dec 1, 2026 2:30pm", "in 7d", "2026-12-01T10:00:00+08:00", "1/2/2026"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		got, err := when.Deadline(api.When(text), now, time.UTC)
		if err != nil && !api.Is(err, api.Invalid) {
			t.Fatalf("%q: %v is not an Invalid error", text, err)
		}
		if _, err := json.Marshal(got); err != nil {
			t.Fatalf("%q: %v", text, err)
		}
		if iso, err := when.ISO(api.When(text), when.NoOrder); err == nil {
			if again, err := when.Deadline(iso, now, time.UTC); err != nil || !again.Equal(got.Truncate(time.Second)) {
				t.Fatalf("%q is %v, but %q is %v, %v", text, got, iso, again, err)
			}
		}
	})
}
