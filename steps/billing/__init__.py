"""The steps that give bills, their statuses, and monthly invoices."""
