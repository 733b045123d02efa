"""The files of `consensus`, but for the FASTA."""
