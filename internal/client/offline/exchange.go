package offline

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"strings"
	"sync"

	"github.com/icp/icp/internal/formats/cache"
	"github.com/icp/icp/internal/wire"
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
			return nil, api.NewError(api.NotSignedIn, "offline.ism_back", "the ISM is back, and does not know this offline login session").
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
	switch {
	case wire.Declaration(x.Op).Has(api.WorksOffline):
		return handlers()[x.Op](x)
	case x.Op == api.ApprovalRequest.Name: // which is refused, but with a better reason than the outage
		return handle((*exchange).requestApproval)(x)
	}
	if x.outage != nil {
		return nil, x.outage
	}
	return nil, api.NewError(api.Unavailable, "offline.needs_ism", "%s needs the ISM, and this program was launched without it", x.Op).
		WithHint("Launch the program again once the ISM is back.")
}

type handler func(*exchange) (json.RawMessage, error)

// handlers has one entry for each operation that is declared with api.WorksOffline.
func handlers() map[string]handler {
	return map[string]handler{
		api.Welcome.Name:      handle((*exchange).welcome),
		api.Login.Name:        handle((*exchange).login),
		api.Whoami.Name:       handle((*exchange).whoami),
		api.Activate.Name:     handle((*exchange).activate),
		api.Menu.Name:         handle((*exchange).menu),
		api.SessionLock.Name:  handle((*exchange).lock),
		api.Logout.Name:       handle((*exchange).logout),
		api.Watch.Name:        handle((*exchange).watch),
		api.LaunchStart.Name:  handle((*exchange).launch),
		api.LaunchExit.Name:   handle((*exchange).exit),
		api.AskWhoami.Name:    handle((*exchange).askWhoami),
		api.AskCan.Name:       handle((*exchange).askCan),
		api.AskConfig.Name:    handle((*exchange).askConfig),
		api.AskLog.Name:       handle((*exchange).askLog),
		api.AskPrompt.Name:    handle((*exchange).askPrompt),
		api.AskCollect.Name:   handle((*exchange).askCollect),
		api.PromptList.Name:   handle((*exchange).listPrompts),
		api.PromptAnswer.Name: handle((*exchange).answerPrompt),
		api.PromptCancel.Name: handle((*exchange).cancelPrompt),
		api.WebDecide.Name:    handle((*exchange).decideWeb),
	}
}

func handle[Request, Reply any](fn func(*exchange, Request) (Reply, error)) handler {
	return func(x *exchange) (json.RawMessage, error) {
		var req Request
		strict := json.NewDecoder(bytes.NewReader(x.Body)) // a program's question has not been checked yet
		strict.DisallowUnknownFields()
		if len(bytes.TrimSpace(x.Body)) > 0 && (strict.Decode(&req) != nil || strict.More()) {
			return nil, api.NewError(api.Invalid, "request.not_one_json_object",
				"the request to %s is not one JSON object of the right form", x.Op)
		}
		reply, err := fn(x, req)
		if err != nil {
			return nil, err
		}
		return json.Marshal(reply)
	}
}
