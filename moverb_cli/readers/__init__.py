"""Reads, references, patterns and tables, from streams to arrays."""
