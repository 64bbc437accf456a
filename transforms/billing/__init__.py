"""Bills, monthly charges, instalments and invoices."""
