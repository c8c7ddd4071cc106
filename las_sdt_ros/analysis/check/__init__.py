"""Finds the mistakes in a set-up, by holding it and freeing one suspect at a time."""
