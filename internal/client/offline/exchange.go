package offline

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"strings"
	"sync"

	"github.com/icp/icp/internal/formats/cache"
	"github.com/icp/icp/ism/api"
)

// An exchange is one call, with the state that routing and answering it need.
type exchange struct {
	api.Call
	conn *Conn
	ctx  context.Context
	// token is the launch's if ofLaunch is set, and otherwise the login session's.
	token    string
	ofLaunch bool
	// outage is why the ISM is not the one to answer, or nil if it could be.
	outage error
	// key is that of the password in a sign-in. It is derived once, because that is slow.
	key func() cache.Key
}

func (c *Conn) newExchange(ctx context.Context, call api.Call) *exchange {
	x := &exchange{Call: call, conn: c, ctx: ctx, token: call.Token}
	switch call.Op {
	case api.Welcome.Name:
		x.token = ""
	case api.Login.Name:
		x.token = ""
		x.key = sync.OnceValue(func() cache.Key {
			req := decoded[api.LoginRequest](call.Body)
			return c.deriveKey(req.Name, req.Password)
		})
	case api.Watch.Name, api.LaunchExit.Name:
		if launch := decoded[struct{ Launch string }](call.Body).Launch; launch != "" {
			x.token, x.ofLaunch = launch, true
		}
	default:
		x.ofLaunch = isQuestion(call.Op)
	}
	return x
}

// decoded reads what icp itself has encoded.
func decoded[T any](data json.RawMessage) (v T) {
	_ = json.Unmarshal(data, &v)
	return v
}

// errAgain restarts a call, because an outage has begun or ended meanwhile.
var errAgain = errors.New("the call must start over")

// Call implements api.Conn.
func (c *Conn) Call(ctx context.Context, call api.Call) (json.RawMessage, error) {
	if !c.inUse() {
		reply, err := c.ism.Call(ctx, call)
		if err == nil && call.Op == api.Login.Name {
			c.newExchange(ctx, call).followLogin(reply)
		}
		return reply, err
	}
	for x := c.newExchange(ctx, call); ; x.outage = nil {
		if reply, err := x.route(); !errors.Is(err, errAgain) {
			return reply, err
		}
	}
}

// route decides who answers. The station always answers for the sessions and launches that it began.
func (x *exchange) route() (json.RawMessage, error) {
	c, ending := x.conn, x.Op == api.SessionLock.Name || x.Op == api.Logout.Name
	_, detached := c.detached.Load(x.token)
	switch own := detached || strings.HasPrefix(x.token, cache.IDPrefix); {
	case own && (x.ofLaunch || ending):
		c.refreshIfStale()
		return x.answerOffline()
	case own:
		_, err := c.forward(x.ctx, api.Call{Op: api.Welcome.Name})
		x.outage = err
		if err != nil && !api.IsUnreachable(err) {
			return nil, err
		}
		c.refreshIfStale()
		if err == nil && x.Op != api.Watch.Name {
			return nil, api.Errorf(api.NotSignedIn, "the ISM is back, and does not know this offline login session").
				WithHint("Sign in again. Your programs keep running.")
		}
		return x.answerOffline()
	}
	x.prepare()
	reply, err := c.forward(x.ctx, x.Call)
	// A lock or sign-out must take effect here, even if its caller stopped waiting for the ISM.
	if api.IsUnreachable(err) || ending && err != nil && x.ctx.Err() != nil {
		x.outage = err
		return x.answerOffline()
	}
	if again := x.follow(reply, err); again {
		return nil, errAgain
	}
	return reply, err
}

// answerOffline answers in the ISM's place.
func (x *exchange) answerOffline() (json.RawMessage, error) {
	<-x.conn.folderQueue.add(nil)
	switch x.Op {
	case api.Welcome.Name:
		return answer(x, x.welcome)
	case api.Login.Name:
		return answer(x, x.login)
	case api.Whoami.Name:
		return answer(x, x.whoami)
	case api.Activate.Name:
		return answer(x, x.activate)
	case api.Menu.Name:
		return answer(x, x.menu)
	case api.SessionLock.Name:
		return answer(x, x.lock)
	case api.Logout.Name:
		return answer(x, x.logout)
	case api.Watch.Name:
		return answer(x, x.watch)
	case api.LaunchStart.Name:
		return answer(x, x.launch)
	case api.ApprovalRequest.Name:
		return answer(x, x.requestApproval)
	case api.LaunchExit.Name:
		return answer(x, x.exit)
	case api.AskWhoami.Name:
		return answer(x, x.askWhoami)
	case api.AskCan.Name:
		return answer(x, x.askCan)
	case api.AskConfig.Name:
		return answer(x, x.askConfig)
	case api.AskLog.Name:
		return answer(x, x.askLog)
	case api.AskPrompt.Name:
		return answer(x, x.askPrompt)
	case api.AskCollect.Name:
		return answer(x, x.askCollect)
	case api.PromptList.Name:
		return answer(x, x.listPrompts)
	case api.PromptAnswer.Name:
		return answer(x, x.answerPrompt)
	case api.PromptCancel.Name:
		return answer(x, x.cancelPrompt)
	case api.WebDecide.Name:
		return answer(x, x.decideWeb)
	}
	if x.outage != nil {
		return nil, x.outage
	}
	return nil, api.Errorf(api.Unavailable, "%s needs the ISM, and this program was launched without it", x.Op).
		WithHint("Launch the program again once the ISM is back.")
}

func answer[Request, Reply any](x *exchange, fn func(Request) (Reply, error)) (json.RawMessage, error) {
	var req Request
	strict := json.NewDecoder(bytes.NewReader(x.Body)) // a program's question has not been checked yet
	strict.DisallowUnknownFields()
	if len(bytes.TrimSpace(x.Body)) > 0 && (strict.Decode(&req) != nil || strict.More()) {
		return nil, api.Errorf(api.Invalid, "the request to %s is not one JSON object of the right form", x.Op)
	}
	reply, err := fn(req)
	if err != nil {
		return nil, err
	}
	return json.Marshal(reply)
}
