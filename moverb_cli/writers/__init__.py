"""Results as SAM, BAM, BED, FASTA, tables and plots."""
