CREATE TABLE invoices (
    id         integer PRIMARY KEY,
    supplier   text    NOT NULL,
    department text    NOT NULL,
    amount     integer NOT NULL,
    paid       boolean NOT NULL DEFAULT false
);

INSERT INTO invoices (id, supplier, department, amount) VALUES
    (1, 'Seal Works',   'operations', 1200),
    (2, 'Seal Works',   'operations',  300),
    (3, 'Cable Supply', 'operations',  450),
    (4, 'Cable Supply', 'it',         9000);

-- The procedure knows nothing of users or roles. It only notes what it touched,
-- in a table that the guard makes for each transaction.
CREATE PROCEDURE pay_supplier(payee text, INOUT total integer DEFAULT 0) LANGUAGE plpgsql AS $$
BEGIN
    WITH settled AS (
        UPDATE invoices SET paid = true WHERE supplier = payee AND NOT paid RETURNING *
    ), noted AS (
        INSERT INTO icp_touched SELECT 'pay', format('invoices/%s/%s', department, id) FROM settled
    )
    SELECT coalesce(sum(amount), 0) INTO total FROM settled;
END
$$;
