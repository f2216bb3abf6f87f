// Invoices pays all of a supplier's invoices by the stored procedure in
// schema.sql, or none if its user may not pay one of them:
//
//	invoices SUPPLIER
//
// Of icp, it needs only the sdk package.
package main

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"os"

	_ "github.com/jackc/pgx/v5/stdlib" // the driver

	"github.com/icp/icp/sdk"
)

func main() {
	if err := pay(context.Background(), os.Args[1:]); err != nil {
		fmt.Fprintln(os.Stderr, "invoices:", err)
		os.Exit(1)
	}
}

func pay(ctx context.Context, args []string) error {
	if _, err := sdk.Whoami(ctx); err != nil {
		return err // started by hand, it has no database to try either
	}
	if len(args) != 1 {
		return errors.New("name one supplier")
	}
	db, err := sql.Open("pgx", os.Getenv("DATABASE_URL"))
	if err != nil {
		return err
	}
	defer db.Close()

	guard := sdk.Guard{DB: db, Scratch: sdk.PostgreSQLScratch}
	total, err := sdk.Guarded(ctx, guard, func(tx *sdk.Tx) (total int, err error) {
		err = tx.QueryRowContext(ctx, "CALL pay_supplier($1)", args[0]).Scan(&total)
		return total, err
	})
	if err != nil {
		return err
	}
	fmt.Printf("Paid %d to %s.\n", total, args[0])
	return sdk.Log(ctx, "pay", args[0], map[string]any{"total": total})
}
