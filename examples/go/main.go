// Orders approves a purchase order, if its user may spend that much:
//
//	orders ORDER AMOUNT
//
// Of icp, it needs only the sdk package.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"strconv"

	"github.com/icp/icp/sdk"
)

func main() {
	if err := approve(context.Background(), os.Args[1:]); err != nil {
		fmt.Fprintln(os.Stderr, "orders:", err)
		os.Exit(1)
	}
}

func approve(ctx context.Context, args []string) error {
	user, err := sdk.Whoami(ctx)
	if err != nil {
		return err
	}
	if len(args) != 2 {
		return errors.New("give an order and its amount")
	}
	order := args[0]
	amount, err := strconv.ParseUint(args[1], 10, 32)
	if err != nil {
		return fmt.Errorf("the amount %q is not a whole number", args[1])
	}

	// The limit is in the policy, where an administrator can change it.
	d, err := sdk.Can(ctx, "approve", sdk.Facts{Form: map[string]any{"amount": amount}})
	if err != nil {
		return err
	}
	if !d.Allow {
		return fmt.Errorf("%s may not approve %s: %s", user.Name, order, d.Reason)
	}
	if err := sdk.Log(ctx, "approve", order, map[string]any{"amount": amount}); err != nil {
		return err
	}

	// A back end would be sent the identity with the order, and call sdk.Verify.
	fmt.Printf("%s is approved by %s.\nAuthorization: Bearer %s\n", order, user.FullName, user.Identity)
	return nil
}
