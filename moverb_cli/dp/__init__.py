"""Dynamic programming on two strings."""
