"""Answers about a sample or an assay."""
