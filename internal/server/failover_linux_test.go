package server_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/icp/icp/internal/client"
	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/internal/testkit/servetest"
	"github.com/icp/icp/internal/testkit/testenv"
	"github.com/icp/icp/ism/api"
)

func siteOnBoth(t *testing.T, primary, standby *testenv.PostgresServer) *servetest.Site {
	both := strings.Replace(primary.URL(), "@", fmt.Sprintf("@%s:%d,", standby.Host, standby.Port), 1)
	return servetest.New(t, "icp", both, toolPolicy)
}

func TestNothingIsAcknowledgedThatTheSynchronousStandbyLacks(t *testing.T) {
	testenv.Lengthy(t)
	t.Parallel()
	primary := testenv.Postgres(t)
	standby := primary.Standby()
	site := siteOnBoth(t, primary, standby)
	conn := site.Connect(client.Options{RetryTime: -1}, site.Start())
	calls := []api.Call{
		{Op: "user.lock", Body: []byte(`{"names": ["operator"]}`)},
		{Op: "user.lock", Body: []byte(`{"names": ["operator"]}`)}, // which changes nothing
		// This one finds its kept reply on a snapshot, before it hashes the password.
		{Op: "user.passwd", Body: fmt.Appendf(nil, `{"name": "operator", "password": %q}`, planttest.OtherPassword)},
	}
	send := func(i int) error {
		calls[i].ID, calls[i].Token = fmt.Sprint("call-of-the-failover-test-", i), site.Admin
		_, err := conn.Call(t.Context(), calls[i])
		return err
	}

	primary.CutOff(standby)
	for i, call := range calls {
		for _, attempt := range []string{"first attempt", "retry"} {
			err := primary.CancellingWaits(func() error { return send(i) })
			if err == nil || !api.AsError(err).InDoubt {
				t.Errorf("the %s of call %d, %s, ended with %v", attempt, i, call.Op, err)
			}
		}
	}

	primary.Crash()
	standby.Promote()
	check(t, send(0))
	if got := trail(t, api.Client{Conn: conn, Token: site.Admin}, "user.lock"); len(got) != 1 {
		t.Errorf("after the failover and a retry, the locks are %+v", got)
	}
}

func TestAFailoverToAStandbyThatLagsIsRecordedAndTold(t *testing.T) {
	testenv.Lengthy(t)
	t.Parallel()
	primary := testenv.Postgres(t)
	standby := primary.Standby()
	site := siteOnBoth(t, primary, standby)
	admin := api.Client{Conn: site.Connect(client.Options{}, site.Start()), Token: site.Admin}
	primary.SQL("ALTER SYSTEM SET synchronous_standby_names = ''")
	primary.SQL("SELECT pg_reload_conf()")
	primary.CutOff(standby)
	planttest.Do(t, admin, api.UserLock, api.Users{Names: []string{"operator"}})
	primary.Crash()
	standby.Promote()

	testenv.Until(t, "a warning, with no write in between", func() bool {
		me, _ := api.Whoami.Call(t.Context(), admin, api.None{})
		return strings.Contains(fmt.Sprint(me.Warnings), "the store went back")
	})
	if lost, locks := trail(t, admin, "store.loss"), trail(t, admin, "user.lock"); len(lost) != 1 || len(locks) != 0 {
		t.Errorf("the trail has the losses %+v and the locks %+v", lost, locks)
	}
	planttest.WantText(t, planttest.Do(t, admin, api.Upkeep, api.UpkeepRequest{}).Loss, "lost its last changes")
}

func TestReadsAndHealthChecksDoNotWaitForTheStandby(t *testing.T) {
	testenv.Lengthy(t)
	t.Parallel()
	primary := testenv.Postgres(t)
	standby := primary.Standby()
	site := siteOnBoth(t, primary, standby)
	node := site.Start()
	admin := api.Client{Conn: site.Connect(client.Options{RetryTime: -1}, node), Token: site.Admin}
	primary.CutOff(standby)
	_ = primary.CancellingWaits(func() error { // so that the node tries a write whenever it is asked if it is ready
		_, err := api.UserLock.Call(t.Context(), admin, api.Users{Names: []string{"operator"}})
		return err
	})

	balancer := balancerOf(t, site, node)
	testenv.Until(t, "the node is not ready", func() bool { return strings.Contains(balancer.get("/metrics"), "\nicp_ready 0\n") })
	planttest.Do(t, admin, api.Whoami, api.None{})
	if log := node.Log(); !strings.Contains(log, "still waiting") {
		t.Errorf("the answer came only after the write had failed:\n%s", log)
	}
	primary.Crash() // which ends the wait
}
