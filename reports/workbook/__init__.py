"""`charges.xlsx`: live sheets of formulas, and then a sheet for each stored table."""
