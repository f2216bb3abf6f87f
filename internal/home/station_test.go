package home_test

import (
	"bytes"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/icp/icp/internal/client"
	"github.com/icp/icp/internal/home"
	"github.com/icp/icp/internal/server"
	"github.com/icp/icp/internal/sys/owneronly"
	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/internal/wire"
	"github.com/icp/icp/ism/api"
)

// A workstation is a home that is enrolled as "hall" with a server, whose own
// certificate is not from the plant's authority.
type workstation struct {
	*home.Home
	t      *testing.T
	plant  *planttest.Plant
	server *planttest.Server
}

func newWorkstation(t *testing.T) *workstation {
	t.Parallel()
	h, err := home.At(filepath.Join(t.TempDir(), "home"))
	if err != nil {
		t.Fatal(err)
	}
	w := &workstation{Home: h, t: t, plant: planttest.New(t, "")}
	w.server = planttest.Serve(t, w.plant.Open(), server.Options{})
	w.enroll("hall")
	return w
}

func (w *workstation) enroll(name string) *home.Station {
	w.t.Helper()
	code := planttest.Do(w.t, w.plant.Admin, api.StationAdd, api.Named{Name: name}).Code
	station, err := w.Enroll(w.t.Context(), w.server.Client(w.t), code)
	if err != nil {
		w.t.Fatal(err)
	}
	return station
}

func (w *workstation) station() *home.Station {
	w.t.Helper()
	station, err := w.Station()
	if err != nil {
		w.t.Fatal(err)
	}
	return station
}

// client is one process of the workstation.
func (w *workstation) client() api.Client {
	w.t.Helper()
	o, err := w.AsStation(client.Options{TLS: client.Trusting(w.server.Authority), RetryTime: -1})
	if err != nil {
		w.t.Fatal(err)
	}
	c := client.New([]wire.Address{w.server.Address}, o)
	w.t.Cleanup(c.Close)
	return api.Client{Conn: c}
}

var adminLogin = api.LoginRequest{Name: planttest.AdminName, Password: planttest.Password}

func TestPanelsThatStayOpenForYearsKeepTheirStationEnrolled(t *testing.T) {
	w := newWorkstation(t)
	first, panels := w.station(), []api.Client{w.client(), w.client()}
	for range 8 {
		for _, panel := range panels {
			planttest.Do(t, panel, api.Watch, api.WatchRequest{})
			if got := planttest.Do(t, panel, api.Welcome, api.None{}); got.Station != "hall" {
				t.Fatalf("after %v: %+v", time.Until(w.plant.Now()), got.Refusal)
			}
		}
		w.plant.Advance(100 * 24 * time.Hour)
	}
	last := w.station()
	if last.Key != first.Key || last.Enrolment() != first.Enrolment() || bytes.Equal(last.Certificate.Leaf.RawSubjectPublicKeyInfo, first.Certificate.Leaf.RawSubjectPublicKeyInfo) {
		t.Error("renewal must change the certificate's key, and nothing else")
	}
	w.plant.Admin = w.plant.Login(adminLogin)
	if renewals := w.plant.Records("station.renew"); len(renewals) != 7 {
		t.Errorf("%d renewals, want one each time that it was due", len(renewals))
	}
	if exposed, _, err := owneronly.Exposed(w.StationFile()); exposed || err != nil {
		t.Errorf("the key is open to others: %v", err)
	}
}

func TestARevocationBindsAnOpenConnectionAndIsNoOutage(t *testing.T) {
	w := newWorkstation(t)
	panel, before := w.client(), w.station()
	panel.Token = planttest.Do(t, panel, api.Login, adminLogin).Token
	planttest.Do(t, w.plant.Admin, api.StationRevoke, api.Named{Name: "hall"}) // at another node
	if _, err := api.Whoami.Call(t.Context(), panel, api.None{}); !api.IsStationRefusal(err) || api.IsUnreachable(err) {
		t.Errorf("got %#v", err)
	}

	again := w.enroll("hall")
	if got := planttest.Do(t, panel, api.Login, adminLogin).Session.Station; got != "hall" {
		t.Errorf("the open panel is at %q", got)
	}
	if again.Key != before.Key || again.Enrolment() == before.Enrolment() || w.enroll("gate").Key != before.Key {
		t.Error("the station's key seals records that wait, so it must outlast an enrolment")
	}
}

func TestAWrongCodeLeavesTheEnrolmentAndADamagedOneIsNamed(t *testing.T) {
	w := newWorkstation(t)
	if _, err := w.Enroll(t.Context(), w.server.Client(t), "0000"); !api.Is(err, api.Denied) || w.station().Name != "hall" {
		t.Errorf("got %v", err)
	}
	if files, _ := os.ReadDir(w.Dir); len(files) != 1 {
		t.Errorf("the home holds %v", files)
	}
	whole, _ := os.ReadFile(w.StationFile())
	for _, content := range [][]byte{nil, []byte("{}"), whole[:len(whole)/2], bytes.Replace(whole, []byte(`"MII`), []byte(`"AII`), 1)} {
		if err := os.WriteFile(w.StationFile(), content, 0o600); err != nil {
			t.Fatal(err)
		}
		if _, err := w.AsStation(client.Options{}); !api.Is(err, api.Damaged) {
			t.Errorf("%.20q: got %v", content, err)
		}
	}
	w.enroll("hall")
}
