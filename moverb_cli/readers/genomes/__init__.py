"""FASTA, GenBank and GFF3, as sequences and their names."""
