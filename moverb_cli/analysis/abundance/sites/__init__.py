"""Shares from allele counts on a reference, for small genomes that line up."""
