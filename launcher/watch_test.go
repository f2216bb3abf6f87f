package launcher_test

import (
	"context"
	"encoding/json"
	"strings"
	"testing"
	"time"

	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/ism/api"
)

func (p *plant) expireIn(d time.Duration) {
	p.t.Helper()
	when := api.When(time.Now().Add(d).Format(time.RFC3339))
	planttest.Do(p.t, p.admin, api.UserSet, api.UserSetRequest{UserEdit: api.UserEdit{Name: "operator", Expires: &when}})
}

func TestTheUserIsWarnedBeforeTheirAccessRunsOut(t *testing.T) {
	p, phone := newPlant(t), newPhone(t)
	p.install(app(play("call", phone.number)))
	program, call := p.start(), phone.answer()

	p.expireIn(5 * time.Minute)
	awaitChange(t, program, func() bool { return strings.HasPrefix(program.Notice(), "Save your work: tool stops at ") })
	p.expireIn(time.Hour)
	awaitChange(t, program, func() bool { return program.Notice() == "" })
	p.expireIn(time.Second)
	planttest.WantText(t, await(t, program).Stopped, "the account expired")
	call.awaitDeath()
}

// cutAtTheEnd lets one watch through, as if the access were about to run out, and then no more.
type cutAtTheEnd struct{ api.Conn }

func (c cutAtTheEnd) Call(ctx context.Context, call api.Call) (json.RawMessage, error) {
	if call.Op == api.Watch.Name && strings.Contains(string(call.Body), `"since"`) {
		return nil, api.Errorf(api.Unavailable, "the cable is cut")
	}
	data, err := c.Conn.Call(ctx, call)
	var reply api.WatchReply
	if call.Op != api.Watch.Name || json.Unmarshal(data, &reply) != nil {
		return data, err
	}
	reply.Now = reply.RunsOut
	return json.Marshal(reply)
}

func TestPullingTheCableDoesNotLengthenAccess(t *testing.T) {
	p, phone := newPlant(t), newPhone(t)
	p.install(app(play("call", phone.number)))
	p.expireIn(time.Hour)
	p.operator.Conn = cutAtTheEnd{p.conn}
	program, call := p.start(), phone.answer()
	planttest.WantText(t, await(t, program).Stopped, "the access of operator to tool has run out")
	call.awaitDeath()
}
