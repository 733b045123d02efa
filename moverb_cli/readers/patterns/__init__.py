"""Patterns, primers and assays."""
