"""FASTQ, FASTA, SAM, BAM and CRAM, as batches of reads."""
