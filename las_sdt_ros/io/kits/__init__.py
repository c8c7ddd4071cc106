"""Two-way ranging kits: what each prints, live or in a log."""
