"""The index file and its formats."""
