package safeguards

import (
	"context"
	"errors"
	"strings"

	"github.com/spf13/cobra"

	"github.com/icp/icp/internal/cli/command"
	"github.com/icp/icp/internal/cli/console"
	"github.com/icp/icp/internal/client/prompting"
	"github.com/icp/icp/ism/api"
)

func promptCommand(e *command.Env) *cobra.Command {
	var onStdin bool
	answer := command.SignedIn(e, "answer [ID]", "Sign, give your password, or have a second person sign here", cobra.MaximumNArgs(1),
		func(ctx context.Context, c api.Client, args []string) error {
			p, err := choosePrompt(ctx, c, args, onStdin)
			if err != nil {
				return err
			}
			return answerPrompt(ctx, e.Console, c, p, onStdin)
		})
	answer.Flags().BoolVar(&onStdin, "password-stdin", false, "read the password from standard input")
	cmd := command.Group("prompt", "Answer what your own programs wait for: a signature, your password or an approval",
		promptListCommand(e, "List your own prompts", true),
		answer,
		command.Action(e, "cancel ID", "Decline a prompt, or withdraw a request for approval", cobra.ExactArgs(1), api.PromptCancel, func(args []string) (api.PromptRef, string) {
			return api.PromptRef{ID: args[0]}, "Cancelled."
		}),
	)
	cmd.Long = cmd.Short + ".\n\nUnder `icp run` a program has the terminal, so its prompts are answered here, from another\n" +
		"terminal, or in your panel. Never type your password into the program itself."
	return cmd
}

// choosePrompt needs no ID if only one prompt waits, and a person will see it before answering.
func choosePrompt(ctx context.Context, c api.Client, args []string, notShown bool) (api.Prompt, error) {
	if len(args) > 0 {
		return findPrompt(ctx, c, args[0])
	}
	list, err := waitingPrompts(ctx, c, true)
	switch {
	case err != nil:
		return api.Prompt{}, err
	case len(list) == 0:
		return api.Prompt{}, api.Errorf(api.NotFound, "none of your programs is waiting for you")
	case len(list) > 1 || notShown:
		return api.Prompt{}, api.Errorf(api.Invalid, "say which prompt to answer").WithHint("`icp prompt list` shows their IDs.")
	}
	return list[0], nil
}

func answerPrompt(ctx context.Context, con *console.Console, c api.Client, p api.Prompt, onStdin bool) error {
	if !onStdin {
		sayPrompt(con, p)
	}
	if onStdin || !p.Own || p.Needs.Approval == "" || p.Needs.Reauth { // the ISM says what is wrong with the others
		password, err := con.Password(onStdin, "Password", false)
		if err != nil {
			return err
		}
		if p, err = api.PromptAnswer.Call(ctx, c, api.Answer{PromptRef: api.PromptRef{ID: p.ID}, Password: password}); err != nil {
			return err
		}
	}
	switch {
	case p.Signing != nil:
		con.Say("Signed as %s.", p.Signing.Meaning)
		return nil
	case p.State != api.PromptWaiting:
		con.Say("Confirmed.")
		return nil
	case onStdin || !con.Interactive():
		con.Say("It now waits for %s.", prompting.Wanted(p))
		return nil
	}
	switch p, err := awaitSecondPerson(ctx, con, c, p); {
	case err != nil:
		return err
	case p.State == api.PromptGranted:
		con.Say("Approved by %s.", p.Approver)
	case p.State == api.PromptCancelled: // or collected by its program already
		con.Say("It no longer waits.")
	default:
		return api.Errorf(api.Denied, "%s was not approved: %s", p.Path, p.Reason)
	}
	return nil
}

// awaitSecondPerson returns p once it no longer waits. Meanwhile one may sign on this terminal.
func awaitSecondPerson(ctx context.Context, con *console.Console, c api.Client, p api.Prompt) (api.Prompt, error) {
	con.Say("Waiting for %s. They can approve in their panel,\nor with `icp approval approve %s`.", prompting.Wanted(p), p.ID)
	var err error
	if console.IsTerminal(con.Stdin) {
		con.Say("They can also sign here. Ctrl+C cancels.")
	}
	for err == nil && p.State == api.PromptWaiting {
		if console.IsTerminal(con.Stdin) {
			p, err = offerToSign(ctx, con, c, p)
		} else {
			p, err = prompting.Await(ctx, c, "", p)
		}
	}
	return p, err
}

// offerToSign lets a second person try once. A decision made elsewhere interrupts only the
// question for the name: the rest of a password must not be left for the program to read.
func offerToSign(ctx context.Context, con *console.Console, c api.Client, p api.Prompt) (api.Prompt, error) {
	waiting, stop := context.WithCancel(ctx)
	var updated api.Prompt
	watched := make(chan error)
	go func() {
		var err error
		updated, err = prompting.Await(waiting, c, "", p)
		stop()
		watched <- err
	}()
	name, err := con.AskUntil(waiting, "Second person's user name: ", false)
	decidedElsewhere := waiting.Err() != nil
	stop()
	if failure := <-watched; decidedElsewhere {
		return updated, failure
	} else if err != nil || strings.TrimSpace(name) == "" {
		return p, err
	}
	v := api.Verdict{PromptRef: api.PromptRef{ID: p.ID}, Name: name}
	if v.Password, err = con.AskUntil(ctx, "Their password: ", true); err != nil {
		return p, err
	}
	signed, err := giveVerdict(ctx, con, c, api.ApprovalApprove, v)
	if err == nil || errors.Is(err, console.ErrCancelled) {
		return signed, err
	}
	con.SayError(err)
	return p, nil
}
